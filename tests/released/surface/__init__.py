"""The public surface, found through registries and class names, so that modules are free to move.

Each section is a module whose `entries()` yields a path and its traits. See `listing`.
A release records only the part that its docs show: see `documented`.
"""

SECTIONS = ("python", "commands", "columns", "outputs", "editions", "settings", "routes")
