"""What is owed and what was paid.

`payments` sets money against invoices, and `ledger` has the same events as double entry.
"""
