"""Chasing an unpaid bill: a reminder, two notices, then the cut-off list.

The day's work calls `chasing.chase`. Staff decide through `cut_offs`.
"""
