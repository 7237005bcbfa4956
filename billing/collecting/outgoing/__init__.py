"""The files that ask for money or pay it: debits, refunds, partners' bills and points.

A batch is committed, then its file is written, and then it is marked as written. Until then it is
what the next export offers. Call `offering.offer` with one of the `series`.
"""
