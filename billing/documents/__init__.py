"""PDFs and mail, and the outbox that they leave by.

Call `archive.invoice_pdf` for an invoice's PDF, `breakdown` and `explain` to show its figures on a
page, and `delivery` to send anything.
"""
