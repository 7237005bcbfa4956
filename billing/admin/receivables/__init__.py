"""Pages for payments and the ledger.

Other pages take their buttons for moving money from `account_tasks`.
"""
