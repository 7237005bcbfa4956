"""The invoice's page and its buttons. Other pages search with `invoices.invoice_number`."""
