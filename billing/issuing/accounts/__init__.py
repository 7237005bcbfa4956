"""The one writer of what customers owe.

Record a fact, then call `updating.update_accounts`. It clears the account and appends the
difference, with any documents that takes. `receiving.receive` does both steps for money, and
`billing.issuing.booking` for invoices. `reviewing` puts right what format 1 left wrong.
"""
