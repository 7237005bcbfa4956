"""One mail or letter for a month's invoices of all a customer's sites."""

from collections.abc import Mapping, Sequence

from billing.documents.delivery.models import STATEMENT, Delivery
from billing.documents.delivery.notices import notify
from billing.documents.delivery.outbox import gets_paper
from billing.invoicing.drafts import Draft
from billing.invoicing.late_prices import as_they_stand
from billing.invoicing.models import Invoice
from billing.invoicing.slips.models import Slip
from billing.toolkit.inserting import insert_rows


def queue_statement(
    issued: Sequence[tuple[Invoice, Draft]], owed: Mapping[int, int], slips: Mapping[int, Slip]
) -> None:
    invoices, drafts = zip(*issued, strict=True)
    by_method: dict[str, int] = {}
    for invoice in (each for each in invoices if owed[each.pk]):
        method = invoice.payment_method
        by_method[method] = by_method.get(method, 0) + owed[invoice.pk]
    context = {
        "month": max(invoice.arose_on for invoice in invoices),
        "count": len({invoice.contract_id for invoice in invoices}),
        "total": sum(invoice.total for invoice in invoices),
        "to_pay": sum(by_method.values()),
        "by_method": by_method,
        "due_on": invoices[0].due_on,
        "prices": as_they_stand({each: owed[each.pk] for each in invoices}, invoices[0].issued_on),
    }
    delivery = notify(
        min((draft.contract for draft in drafts), key=lambda site: site.forward_address),
        STATEMENT,
        invoices[0].issued_on,
        context,
        slip=next((slips[invoice.pk] for invoice in invoices if invoice.pk in slips), None),
        by_post=any(map(gets_paper, drafts)),
    )
    rows = [
        (invoice.pk, delivery.notice_id, Delivery.Status.ENCLOSED.value) for invoice in invoices
    ]
    insert_rows(Delivery, ("invoice", "notice", "status"), rows)
