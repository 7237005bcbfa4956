"""The way out for an installation that has acted as of a day that has not come.

`finding` says what is dated ahead. `mending.mend_all` brings it to today, one account at a time,
and `reissuing` does the part that is invoices.
"""
