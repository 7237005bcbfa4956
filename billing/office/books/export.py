"""Invoices for other systems and for spreadsheets."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import Prefetch, QuerySet

from billing.contracts.columns import COLUMNS
from billing.contracts.company.models import Company
from billing.invoicing.drafts import Draft, DraftLine
from billing.invoicing.issuing import tax_bands_of
from billing.invoicing.models import Invoice, InvoiceLine, LineKind
from billing.issuing.run.billrun import Batch, bill_batch, id_ranges
from billing.receivables.payments.balances import unpaid
from billing.toolkit.tables.listing import Listing, labelled
from billing.toolkit.tables.writer import Value

INVOICE_HEADINGS = ("number", "customer_number", "issued_on", "due_on", "total", "tax", "balance")
HEADINGS = (
    *INVOICE_HEADINGS,
    "name",
    "supply_point",
    "payment_method",
    "corrects",
    *LineKind.values,
)
JAPANESE = {
    "number": "請求書番号",
    "issued_on": "発行日",
    "due_on": "支払期限",
    "total": "請求額",
    "tax": "消費税",
    "balance": "残高",
    "corrects": "訂正元",
}
INTEREST_WORKING = ("principal", "percent", "per", "days", "first_day", "last_day")


def invoice_records(invoices: QuerySet[Invoice]) -> Iterator[dict[str, Any]]:
    lines = InvoiceLine.objects.select_related("charge", "extra").defer(
        "charge__steps", "charge__metering"
    )
    in_order = (
        Invoice.objects.filter(pk__in=invoices.values("pk"))
        .annotate(balance=unpaid())
        .select_related("corrects")
        .prefetch_related(Prefetch("lines", lines))
        .order_by("number")
    )
    for invoice in in_order.iterator(chunk_size=500):
        yield {
            "number": str(invoice),
            "customer_number": invoice.recipient["customer_number"],
            "issued_on": invoice.issued_on,
            "due_on": invoice.due_on,
            "total": invoice.total,
            "tax": invoice.tax,
            "balance": int(invoice.balance),
            "name": invoice.recipient["name"],
            "supply_point": invoice.recipient["supply_point"],
            "payment_method": invoice.payment_method,
            "corrects": str(invoice.corrects) if invoice.corrects else None,
            "lines": [_line_record(line) for line in invoice.lines.all()],
        }


def draft_records(drafts: Sequence[Draft], day: date) -> Iterator[dict[str, Any]]:
    """As `invoice_records`, for invoices that a run would issue. Credit is not yet set off."""
    for draft in drafts:
        customer = draft.contract.customer
        yield {
            "number": None,
            "customer_number": customer.number,
            "issued_on": day,
            "due_on": draft.due_on,
            "total": draft.total,
            "tax": sum(band.tax for band in tax_bands_of(draft)),
            "balance": max(draft.total, 0),
            "name": customer.addressee,
            "supply_point": draft.contract.supply_point,
            "payment_method": draft.method.value,
            "corrects": None,
            "lines": [_line_record(line) for line in draft.lines],
        }


def listing_of(records: Iterable[dict[str, Any]], format: str = "csv") -> Listing:
    """A spreadsheet has one row an invoice, with its lines summed by kind."""
    own = labelled(**JAPANESE, **dict(LineKind.choices))
    records = records if format == "json" else map(_with_sums, records)
    return Listing(HEADINGS, records, (*COLUMNS, *own))


def invoices_to_issue(
    day: date, format: str = "csv", on_batch: Callable[[Batch], object] = lambda batch: None
) -> Listing:
    company = Company.issuer()

    def records() -> Iterator[dict[str, Any]]:
        for ids in id_ranges(day):
            on_batch(batch := bill_batch(ids, company, day, dry_run=True))
            yield from draft_records(batch.drafts, day)

    return listing_of(records(), format)


def invoice_rows(invoices: QuerySet[Invoice]) -> Iterator[list[Value]]:
    return listing_of(invoice_records(invoices)).rows


def _with_sums(record: dict[str, Any]) -> dict[str, Any]:
    sums = dict.fromkeys(LineKind.values, 0)
    for line in record["lines"]:
        sums[line["kind"]] += line["amount"]
    return record | sums


def _line_record(line: InvoiceLine | DraftLine) -> dict[str, Any]:
    record = {"kind": line.kind, "amount": line.amount, "description": line.description}
    if charge := line.charge:
        record |= {
            "start": charge.start,
            "end": charge.end,
            "usage": charge.usage,
            "estimated": charge.is_estimate,
        }
    if line.extra and "days" in line.extra.details:
        record |= {name: line.extra.details[name] for name in INTEREST_WORKING}
    return record
