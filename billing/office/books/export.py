"""Invoices for other systems and for spreadsheets."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Prefetch, QuerySet

from billing.invoicing.models import Invoice, InvoiceLine, LineKind
from billing.receivables.payments.balances import unpaid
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


def invoice_rows(invoices: QuerySet[Invoice]) -> Iterator[list[Value]]:
    """One row an invoice, under `HEADINGS`, with its lines summed by kind."""
    for record in invoice_records(invoices):
        sums = dict.fromkeys(LineKind.values, 0)
        for line in record["lines"]:
            sums[line["kind"]] += line["amount"]
        yield [(record | sums)[heading] for heading in HEADINGS]


def _line_record(line: InvoiceLine) -> dict[str, Any]:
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
