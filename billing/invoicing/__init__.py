"""Periods, charges and the invoice as a record.

`loading.load_dossiers` reads contracts, `assessment.assess` prices what is ready, and
`drafting.draft_invoices` makes drafts. `pauses` holds disputes and agreed extensions. To issue a
draft, call `billing.issuing.booking`, which also posts and sends it.
"""
