"""Bills that were handed to a partner after the backup that was restored."""

from datetime import date
from io import BytesIO
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext_noop as _

from billing.collecting.lost.models import LostItem, keep, waiting
from billing.collecting.partners.models import PartnerBatch, PartnerItem
from billing.collecting.payments.references import PARTNER_REFERENCE
from billing.contracts.models import Contract
from billing.guards import OLD_BILLS_FROM
from billing.invoicing.models import Invoice
from billing.rules.sections.payment_terms import Method
from billing.toolkit.restores import note_invoice_seen
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import FileError, Problem
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.reader import Table
from billing.toolkit.wording import describe

COLUMNS = (
    *(Column(name, cells.text(200)) for name in ("reference", "customer_number", "supply_point")),
    Column("name", cells.text(200), default=""),
    Column("line_number", cells.text(11), default=""),
    Column("issued_on", dates.day),
    *(Column(name, cells.whole(-(10**10), 10**10)) for name in ("amount", "credit")),
)


def note_file(content: bytes, today: date) -> int:
    """Its bills count as handed over, now or when they are issued again. Returns how many rows."""
    rows = [row.values for row in Table(BytesIO(content), COLUMNS).rows(_refuse)]
    references = [row["reference"] for row in rows]
    named = [found for each in references if (found := PARTNER_REFERENCE.fullmatch(each))]
    if len(named) < len(rows):
        raise FileError(_("This is no debit request, refund file or partner's file of ours."))
    note_invoice_seen(max((int(n[1]) for n in named if int(n[1]) < OLD_BILLS_FROM), default=0))
    handed = PartnerItem.objects.filter(reference__among=references)
    known = {*handed.values_list("reference", "invoice__contract__supply_point")}
    sent = [row["reference"] for row in rows if (row["reference"], row["supply_point"]) in known]
    for batch in PartnerBatch.objects.filter(items__reference__among=sent).distinct():
        batch.note_download()
    kept = LostItem.objects.filter(reference__among=references).values_list("reference", flat=True)
    done = {*sent, *kept}
    own = Contract.objects.filter(supply_point__among={row["supply_point"] for row in rows})
    contracts = {
        (place, number): [pk]
        for pk, place, number in own.order_by("start_date").values_list(
            "pk", "supply_point", "customer__number"
        )
    }
    keep(
        [
            (_item(row), contracts.get((row["supply_point"], row["customer_number"]), ()))
            for reference, row in dict(zip(references, rows, strict=True)).items()
            if reference not in done
        ]
    )
    for bill in PartnerBatch.Bill:
        claim_invoices(bill, today)
    return len(rows)


def _refuse(problem: Problem) -> None:
    message = _("Row %(row)s, %(column)s: %(cause)s")
    raise FileError(message, row=problem.row, column=problem.column, cause=describe(problem.cause))


def _item(row: dict[str, Any]) -> LostItem:
    return LostItem(
        kind=row["reference"].partition("-")[0],
        reference=row["reference"],
        day=row["issued_on"],
        amount=row["amount"],
        payer=f"{row['name']} {row['customer_number']}",
        details={name: row[name] for name in ("line_number", "credit")},
    )


def claim_invoices(bill: str, today: date) -> None:
    """Put each lost item's invoice, once there is one, into a batch that counts as sent."""
    is_carrier = bill == PartnerBatch.Bill.CARRIER
    free = Invoice.objects.filter(
        Q(payment_method=Method.CARRIER) if is_carrier else ~Q(collected_with=""), partner_item=None
    )
    batch = None
    for item in waiting().filter(kind=bill, amount__gte=0).order_by("reference"):
        own = free.filter(contract__lost_items=item, issued_on__gte=item.day).order_by("number")
        number = int(item.reference.partition("-")[2])
        if invoice := own.filter(Q(number=number) | Q(total=item.amount)).first():
            batch = batch or PartnerBatch.objects.create(bill=bill, day=today)
            facts = {"reference": item.reference, "amount": item.amount, **item.details}
            PartnerItem.objects.create(invoice=invoice, batch=batch, **facts)
            item.settle(today)
    if batch:
        batch.note_download()
