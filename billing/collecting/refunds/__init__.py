"""Paying credit back into a bank account. Call `paying.refund_by_transfer`, then `next_batch`."""
