"""Money received, its allocation, late interest, refunds and write-offs.

Call `settlement.receive` for money in, `adjusting` for what staff do, and `balances` to read.
"""
