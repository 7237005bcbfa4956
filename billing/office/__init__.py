"""Running and checking the business.

`daily.run_daily` does a day's work. `books` checks and reports, `closing` closes a month,
`control` records what staff do, and `revisions` takes new editions into use.
"""
