"""Paying credit back into a bank account.

Call `paying.refund_by_transfer`, and `amending` to cancel or correct one that has not been sent.
"""
