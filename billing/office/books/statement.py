"""A customer's account as the ledger has it: one row for each invoice or movement of money."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Min, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer
from billing.guards import OLD_BILLS_FROM
from billing.invoicing.models import LineKind, format_number
from billing.issuing.points.models import PointAward
from billing.receivables.ledger.balances import net_debit
from billing.receivables.ledger.models import Account, LedgerEntry
from billing.receivables.payments.models import Payment, Source

EVENT_LABELS = {
    "payment": _("Payment"),
    "reversal": _("Payment reversed"),
    "refund": _("Refund"),
    "refundcancellation": _("Refund cancelled"),
    "writeoff": _("Adjusted by us"),
}


@dataclass(frozen=True, slots=True)
class StatementRow:
    day: date
    label: str
    invoice_number: str
    amount: int  # positive when it adds to what is owed
    balance: int
    is_points: bool = False  # then both figures are points


def statement_rows(customers: QuerySet[Customer]) -> list[StatementRow]:
    """Oldest first."""
    own = LedgerEntry.objects.filter(
        Q(debit=Account.RECEIVABLE) | Q(credit=Account.RECEIVABLE), customer__in=customers
    )
    causes = own.values_list("day", "event", "event_id", "invoice__number", "invoice__corrects")
    sums = causes.annotate(net=net_debit(Account.RECEIVABLE), first=Min("pk")).order_by(
        "day", "first"
    )
    sources = dict(Payment.objects.filter(customer__in=customers).values_list("pk", "source"))
    rows, balance = [], 0
    for day, event, event_id, number, corrects, amount, _first in sums:
        label = str(EVENT_LABELS.get(event) or (_("Correction") if corrects else _("Invoice")))
        if (number or 0) >= OLD_BILLS_FROM:
            label = str(LineKind.OPENING.label)
        elif event == "payment" and sources[event_id] != Source.TRANSFER:
            label = f"{label} ({Source(sources[event_id]).label})"
        balance += int(amount)
        rows.append(
            StatementRow(day, label, format_number(number) if number else "", int(amount), balance)
        )
    return sorted([*rows, *_point_rows(customers)], key=lambda row: row.day)


def _point_rows(customers: QuerySet[Customer]) -> Iterator[StatementRow]:
    awards = PointAward.objects.filter(charge__line__invoice__customer__in=customers).exclude(
        points=0
    )
    total = 0
    for day, points in awards.order_by("day", "pk").values_list("day", "points"):
        total += points
        yield StatementRow(day, str(_("d POINTs")), "", points, total, is_points=True)
