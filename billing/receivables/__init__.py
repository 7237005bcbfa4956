"""What is owed and what was paid.

`debts` and `payments` are the facts, and `ledger` has the same events as double entry. `accounts`
compares what is stored with what the facts give. To change any of it, record a fact and call
`billing.issuing.accounts`.
"""
