"""What admin pages are built from. It registers no page.

Subclass `task_pages.TaskAdmin` for a page and `tasks.Task` for a button. `uploads.importing` makes
the button for an importer.
"""
