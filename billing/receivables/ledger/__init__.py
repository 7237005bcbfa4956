"""Double entry. Each row has a debit and a credit account, so none can be unbalanced.

Write with `posting`, and read with `balances`. `months` says which days are closed.
"""
