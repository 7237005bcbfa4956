from collections.abc import Sequence
from datetime import date

from billing.contracts.company.models import Company
from billing.invoicing.drafts import Draft
from billing.invoicing.models import Invoice
from billing.issuing.accounts.documents import record
from billing.issuing.accounts.updating import take_in


def book_invoices(drafts: Sequence[Draft], company: Company, day: date) -> list[Invoice]:
    """Issue, post, clear and queue. The caller's transaction holds the customers."""
    if not drafts:
        return []
    issued = record(drafts, company, day)
    take_in(day, issued=issued)
    return [each.invoice for each in issued]
