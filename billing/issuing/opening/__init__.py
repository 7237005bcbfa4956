"""What customers owed, had overpaid or had deposited under the system before this one.

`importer` books it. The day's work calls `asking.send_first_slips`.
"""
