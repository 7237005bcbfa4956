"""From dial positions to periods and their usage.

Call `usage.meter_periods` with `readings`, and check the result with `plausibility`.
"""
