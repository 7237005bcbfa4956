"""Payments, interest, refunds and write-offs."""
