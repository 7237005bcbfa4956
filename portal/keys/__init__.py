"""The installation's keys. `migrate` calls `confirming`, and `reencrypt` calls `rotating`.

`places` lists all that is encrypted. What each process checks is in `billing.contracts.keys`.
"""
