"""The public surface, found through registries and class names, so that modules are free to move.

Each section is a module whose `entries()` yields a path and its traits. See `listing`.
"""

SECTIONS = ("python", "commands", "columns", "outputs", "editions", "settings", "routes", "stored")
