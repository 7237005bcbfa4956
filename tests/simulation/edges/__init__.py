"""Three months of a small company, beside a bank and a card processor that keep their own books.

`python -m tests.simulation.edges --help` says how to play it, and lists the troubles.

`households`, `payers`, `bank`, `statements` and `processor` are the outside, and use nothing of
billing. `office` works the product through its commands and pages, and `clerk` answers what waits
there, knowing the truth. `story` decides what happens, and `audit` is the oracle.
"""
