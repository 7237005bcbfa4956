"""Whatever issues a document that changes what is owed.

`accounts` is the one writer of what follows from the facts. Each draft reaches it through
`booking.book_invoices`, from the bill `run`, `corrections` or `one_offs`. `rebilling` asks again by
slip, and `succession` passes a contract on. `certificates`, `deposits` and `points` are one part of
the terms each.
"""
