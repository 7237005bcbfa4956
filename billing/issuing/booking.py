from collections import Counter
from collections.abc import Sequence
from datetime import date

from billing.contracts.company.models import Company
from billing.documents.delivery.outbox import queue_invoices
from billing.invoicing.drafts import Draft
from billing.invoicing.issuing import store_invoices
from billing.invoicing.models import Invoice
from billing.invoicing.slips.issuing import new_slip
from billing.issuing.addressing import addressed, report_increase
from billing.receivables.ledger.posting import post_invoices
from billing.receivables.payments.adjusting import make_room_for
from billing.receivables.payments.interest import accrue_interest
from billing.receivables.payments.settlement import settle
from billing.rules.sections.payment_terms import Method
from billing.toolkit.inserting import insert_all


def book_invoices(drafts: Sequence[Draft], company: Company, day: date) -> list[Invoice]:
    """Issue, post, settle from credit and queue. The caller's transaction holds the customers."""
    if not drafts:
        return []
    drafts = [*map(addressed, drafts)]
    for draft in drafts:
        report_increase(draft, day)
    to_pay = record_invoices(drafts, company, day)
    slips = insert_all(
        new_slip({invoice: amount}, company, day, invoice.due_on)
        for invoice, amount in to_pay.items()
        if amount > 0 and invoice.payment_method == Method.SLIP and not invoice.collected_with
    )
    queue_invoices(zip(to_pay, drafts, strict=True), slips)
    return list(to_pay)


def record_invoices(drafts: Sequence[Draft], company: Company, day: date) -> dict[Invoice, int]:
    """As `book_invoices`, but the caller delivers them. Returns what is left to pay on each."""
    invoices = store_invoices(drafts, company, day)
    post_invoices(zip(invoices, drafts, strict=True))
    reductions = [each for each in invoices if each.corrects_id and each.total < 0]
    make_room_for(reductions, day)
    covered: Counter[int | None] = Counter()
    for used in settle({i.customer_id for i in invoices}, {i.pk for i in invoices}):
        covered[used.invoice_id] += used.amount
    accrue_interest({each.corrects_id for each in reductions if each.corrects_id})
    return {invoice: invoice.total - covered[invoice.pk] for invoice in invoices}
