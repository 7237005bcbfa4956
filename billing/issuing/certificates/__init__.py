"""Certificates of payment or of use, and their fees.

Call `ordering.quote`, and then `ordering.issue`.
"""
