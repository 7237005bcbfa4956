"""The supply terms as plain Python: no Django, no clock, no I/O.

The modules here price a period: call `pricing.price` with an `edition.Edition` from the
`catalogue`. The folders hold the other rules, and are named after the stage that uses them.
"""
