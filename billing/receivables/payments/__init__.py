"""Money received, its allocations, refunds and write-offs, and our requests for it.

Read what is unpaid with `balances`, what may be paid to us with `payable`, and what to tell the
customer with `owing`.
"""
