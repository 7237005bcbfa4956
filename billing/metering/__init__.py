"""What customers used, and what waits for staff.

Readings come in through `importer.ReadingImporter`. `opening` and `ending` record a contract's
first and last.
"""
