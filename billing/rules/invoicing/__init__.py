"""What goes with a charge on its invoice.

Call `schedule` for dates and fees, `one_offs` and `points` for other amounts, and `comparison` to
explain a change.
"""
