"""Running and checking the business.

`daily.run_daily` does a day's work. `books` checks and reports, `closing` closes a month,
`control` records what staff do, `revisions` takes new editions into use, and `resuming` lets
work go on after a restore.
"""
