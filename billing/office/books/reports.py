"""The accountant's reports. Each agrees with the ledger."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

from django.apps import apps
from django.db.models import (
    Case,
    Count,
    F,
    Q,
    Sum,
    Value,
    When,
)
from django.db.models.functions import TruncMonth
from django.utils.translation import gettext as _

from billing.collecting.partners.models import PartnerBatch
from billing.contracts.models import METHOD_LABELS
from billing.invoicing.models import Invoice
from billing.receivables.ledger.models import Account, LedgerEntry
from billing.receivables.payments.models import Allocation, Payment, Refund, Reversal, Source
from billing.toolkit.tables.writer import Value as Cell

INCOME = (
    Account.GAS_SALES,
    Account.FEE_INCOME,
    Account.SERVICE_INCOME,
    Account.WORKS_INCOME,
    Account.INTEREST_INCOME,
    Account.SUCCESSION,
    Account.TAX_PAYABLE,
)
AGES = (0, 30, 60, 90)  # days past the due date


@dataclass(frozen=True)
class Report:
    labels: list[str]  # the headings of the columns of text, which come first
    figures: list[str]
    rows: list[list[Any]]

    @property
    def headings(self) -> list[str]:
        return [*self.labels, *self.figures]

    @property
    def totals(self) -> list[int]:
        columns = range(len(self.labels), len(self.headings))
        return [sum(row[column] for row in self.rows) for column in columns]


def _with_sum(figures: Iterable[int]) -> list[Cell]:
    listed = [int(each) for each in figures]
    return [*listed, sum(listed)]


def sales(since: date, until: date) -> Report:
    """By the month of issue. Income is net of tax, and a correction counts when it is issued."""
    entries = LedgerEntry.objects.filter(day__range=(since, until), invoice__isnull=False)
    groups = entries.values_list(TruncMonth("day"), "invoice__edition__plan", "debit", "credit")
    sums: dict[tuple[date, str], Counter[str]] = defaultdict(Counter)
    for month, plan, debit, credit, amount in groups.annotate(Sum("amount")):
        sums[month, plan][credit] += amount
        sums[month, plan][debit] -= amount
    return Report(
        [_("Month"), _("Plan")],
        [*(str(account.label) for account in INCOME), _("Total")],
        [
            [f"{month:%Y-%m}", plan, *_with_sum(own[account] for account in INCOME)]
            for (month, plan), own in sorted(sums.items())
        ],
    )


def receivables(since: date, until: date) -> Report:
    """As at the end of `until`. The last row is money held for customers."""
    settled = Allocation.objects.filter(day__lte=until)
    owing = Invoice.objects.filter(issued_on__lte=until, total__gt=0)
    by_method: dict[str, Counter[int]] = defaultdict(Counter)
    # Two sums over the tables are several times quicker than a balance for each invoice.
    sides: tuple[tuple[Any, str, Any], ...] = (
        (owing, "", Sum("total")),
        (settled.filter(invoice__isnull=False), "invoice__", -Sum("amount")),
    )
    for records, invoice, total in sides:
        ages = (
            When(Q((f"{invoice}due_on__gte", until - timedelta(days))), then=n)
            for n, days in enumerate(AGES)
        )
        groups = records.values_list(f"{invoice}payment_method", Case(*ages, default=len(AGES)))
        for method, place, amount in groups.annotate(sum=total):
            by_method[method][place] += amount
    places = range(len(AGES) + 1)
    rows = [
        [str(label), *_with_sum(by_method[method][place] for place in places)]
        for method, label in METHOD_LABELS.items()
    ]
    credit = (
        _total(Payment.objects.filter(day__lte=until))
        - _total(Reversal.objects.filter(day__lte=until), "payment__amount")
        - _total(Invoice.objects.filter(issued_on__lte=until, total__lt=0), "total")
        - _total(settled.filter(write_off=None))
    )
    rows.append([_("Customers' credit"), *_with_sum([-credit, *(0 for _days in AGES)])])
    late = [
        _("%(first)s to %(last)s days late") % {"first": first + 1, "last": last}
        for first, last in pairwise(AGES)
    ]
    oldest = _("Over %(days)s days late") % {"days": AGES[-1]}
    return Report([_("Payment method")], [_("Not yet due"), *late, oldest, _("Total")], rows)


def _total(rows: Any, name: str = "amount") -> int:
    return int(rows.aggregate(sum=Sum(name, default=0))["sum"])


def collections(since: date, until: date) -> Report:
    """A partner's payment is known by the reference that its file gave."""

    def way(payment: str) -> Case:
        by_partner = (
            When(Q(**{f"{payment}reference__startswith": f"{bill}-"}), then=Value(bill))
            for bill in PartnerBatch.Bill.values
        )
        return Case(*by_partner, default=F(f"{payment}source"))

    refunded_to = Case(When(to_card=True, then=Value(Source.CARD)), default=Value(Source.TRANSFER))
    kinds: tuple[tuple[Any, Case, Any], ...] = (
        (Payment, way(""), Sum("amount")),
        (Reversal, way("payment__"), -Sum("payment__amount")),
        (Refund, refunded_to, -Sum("amount")),
    )
    sums: dict[tuple[date, str], list[int]] = defaultdict(lambda: [0] * len(kinds))
    for place, (model, method, amount) in enumerate(kinds):
        groups = model.objects.filter(day__range=(since, until)).values_list(
            TruncMonth("day"), method
        )
        for month, key, total in groups.annotate(total=amount):
            sums[month, key][place] = total
    labels = dict([*Source.choices, *PartnerBatch.Bill.choices])
    return Report(
        [_("Month"), _("Payment method")],
        [_("Received"), _("Reversed"), _("Refunded"), _("Total")],
        [
            [f"{month:%Y-%m}", str(labels[key]), *_with_sum(own)]
            for (month, key), own in sorted(sums.items())
        ],
    )


def journal(since: date, until: date) -> Report:
    """The ledger summed by day, pair of accounts and cause."""
    keys = ("day", "event", "debit", "credit")
    groups = LedgerEntry.objects.filter(day__range=(since, until)).values_list(*keys)
    return Report(
        [_("Date"), _("Debit"), _("Credit"), _("Description")],
        [_("Amount"), _("Entries")],
        [
            [
                day.isoformat(),
                str(Account(debit).label),
                str(Account(credit).label),
                str(apps.get_model("billing", event or "invoice")._meta.verbose_name),
                int(amount),
                count,
            ]
            for day, event, debit, credit, amount, count in groups.annotate(
                Sum("amount"), Count("pk")
            ).order_by(*keys)
        ],
    )
