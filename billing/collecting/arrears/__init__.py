"""Chasing an unpaid bill: a reminder, two notices, then the cut-off list.

The day's work calls `chasing.chase`. `cases` ends one that is paid or disputed, `pausing`
holds collection off, and staff decide through `cut_offs`.
"""
