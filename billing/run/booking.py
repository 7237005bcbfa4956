from collections.abc import Sequence
from datetime import date

from billing.company.models import Company
from billing.delivery.outbox import queue_invoices
from billing.invoicing.drafts import Draft
from billing.invoicing.issuing import store_invoices
from billing.invoicing.models import Invoice
from billing.ledger.posting import post_invoices
from billing.payments.settlement import settle


def book_invoices(drafts: Sequence[Draft], company: Company, day: date) -> list[Invoice]:
    """Issue, post, settle from credit and queue. The caller's transaction holds the customers."""
    if not drafts:
        return []
    invoices = store_invoices(drafts, company, day)
    post_invoices(zip(invoices, drafts, strict=True))
    settle({invoice.customer_id for invoice in invoices}, {invoice.pk for invoice in invoices})
    queue_invoices(invoices)
    return invoices
