"""What customers owe, item by item, whether or not an invoice of ours billed it.

`rows.record_debts` adds the items of new invoices.
"""
