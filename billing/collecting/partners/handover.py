"""What the carrier, or the electricity bill, is to collect. Each invoice is handed over once."""

from collections.abc import Iterator
from datetime import date

from django.db import transaction
from django.db.models import Prefetch, Q, QuerySet

from billing.collecting.lost.models import is_in_doubt
from billing.collecting.partners.holdings import to_take_off
from billing.collecting.partners.lost import claim_invoices
from billing.collecting.partners.models import PartnerBatch, PartnerItem
from billing.contracts.locking import lock_customers
from billing.contracts.models import PaymentMethod
from billing.invoicing.models import Invoice, InvoiceLine
from billing.invoicing.reissues import stands
from billing.receivables.payments.balances import is_ours_to_collect, unpaid
from billing.rules.invoicing.one_offs import other_bill_credit
from billing.rules.sections.payment_terms import Method
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.batches import batched
from billing.toolkit.tables.writer import Value

BATCH_INVOICES = 500
HEADINGS = (
    "reference",
    "customer_number",
    "name",
    "supply_point",
    "line_number",
    "payment_method",
    "issued_on",
    "due_on",
    "amount",
    "credit",
)


def waiting_for(bill: str) -> QuerySet[Invoice]:
    """With the credit notes that reduce an earlier file, however their contracts are paid now."""
    is_theirs = is_for(bill) | Q(pk__among=to_take_off(bill))
    return Invoice.objects.filter(is_theirs, stands(), partner_item=None)


def is_for(bill: str) -> Q:
    if bill == PartnerBatch.Bill.CARRIER:
        return Q(payment_method=Method.CARRIER, debt__left__gt=0)
    return ~Q(collected_with="")  # paid or not, gas earns the credit


@transaction.atomic
def hand_over(bill: str, day: date) -> PartnerBatch | None:
    lock_customers(waiting_for(bill).values_list("customer", flat=True))
    claim_invoices(bill, day)
    waiting, less = (
        waiting_for(bill).filter(~is_in_doubt(bill), issued_on__lte=day),
        to_take_off(bill),
    )
    ids = list(waiting.order_by("number").values_list("pk", flat=True))
    if not ids:
        return None
    batch, book = PartnerBatch.objects.create(bill=bill, day=day), PriceBook()
    lines = InvoiceLine.objects.filter(charge__isnull=False).select_related("charge__replaces")
    for some in batched(ids, BATCH_INVOICES):
        invoices = Invoice.objects.filter(pk__in=some).annotate(left=unpaid())
        methods = PaymentMethod.objects.filter(
            contract__invoices__in=some, kind=Method.CARRIER, starts_on__lte=day
        )
        numbers = dict(methods.order_by("starts_on").values_list("contract", "line_number"))
        by_slip = {*invoices.exclude(is_ours_to_collect()).values_list("pk", flat=True)}
        items = []
        for invoice in invoices.prefetch_related(Prefetch("lines", lines)):
            item = PartnerItem(
                invoice=invoice,
                batch=batch,
                reference=f"{bill}-{invoice}",
                line_number=numbers.get(invoice.contract_id, ""),
                amount=0 if invoice.pk in by_slip else invoice.left,
                credit=_credit(invoice, book),
            )
            if off := less.get(invoice.pk):  # the contract's line may be newer than that charged
                item.amount -= off.amount
                item.reduces, item.line_number = off.item, off.item.line_number
            items.append(item)
        PartnerItem.objects.bulk_create(items)
    return batch


def _credit(invoice: Invoice, book: PriceBook) -> int:
    """For a corrected month, the difference from the credit already given."""
    terms = book.editions[invoice.edition_id].invoicing
    return sum(
        other_bill_credit(terms, charge.amount)
        - (other_bill_credit(terms, charge.replaces.amount) if charge.replaces else 0)
        for line in invoice.lines.all()
        if (charge := line.charge)
    )


def batch_rows(batch: PartnerBatch) -> Iterator[list[Value]]:
    for item in batch.items.select_related("invoice").order_by("invoice__number").iterator():
        invoice = item.invoice
        yield [
            item.reference,
            *(invoice.recipient[name] for name in ("customer_number", "name", "supply_point")),
            item.line_number,
            invoice.payment_method,
            invoice.issued_on,
            invoice.due_on,
            item.amount,
            item.credit,
        ]
