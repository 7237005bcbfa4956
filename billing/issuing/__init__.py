"""Whatever issues a document that changes what is owed.

Each draft goes through `booking.book_invoices`. Drafts come from the bill `run`, `corrections`,
`one_offs`, `rebilling` after a failed collection, and `succession` to a new holder. `certificates`,
`deposits` and `points` are one part of the terms each.
"""
