"""Machinery that knows nothing about gas.

`tables` and `banks` handle office files and bank names. `inserting`, `lookups`, `triggers` and
`deadlocks` work the database. `clock` tells the day, `background` starts long work, `batch_files`
knows which files have left, `restores` holds work back after a restore, and `submissions` makes a
double click count once.
"""
