"""The accountant's reports. Each goes by the day of posting, and agrees with the ledger."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from itertools import islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import Case, Count, F, OuterRef, Q, Subquery, Sum, Value, When
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from billing.collecting.partners.models import PartnerBatch
from billing.contracts.models import METHOD_LABELS, Customer
from billing.office.books.standing import balances_on, deposits_on, overdue_on, total_on, unpaid_on
from billing.receivables.ledger.models import Account, LedgerEntry
from billing.receivables.ledger.months import ClosedMonth
from billing.receivables.payments.models import (
    Payment,
    Refund,
    RefundCancellation,
    Reversal,
    Source,
)
from billing.rules.basics.dates import month_of
from billing.tariffs.models import TariffEdition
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


class Excerpt(NamedTuple):
    """What a page shows of a report."""

    first: Sequence[Sequence[Any]]
    size: int
    totals: list[int]


@dataclass(frozen=True)
class CustomerRows:
    """A row for each customer listed. A page reads only the names that it shows."""

    names: Any  # each customer's id, number and name
    listed: set[int]
    figures: Sequence[Mapping[int, int]]

    def __iter__(self) -> Iterator[Sequence[Any]]:
        return iter(sorted(self._rows(self.names)))

    def excerpt(self, most: int) -> Excerpt:
        with closing(self.names.order_by("number").iterator(4 * most)) as names:
            first = [*islice(self._rows(names), most)]
        totals = [sum(own[pk] for pk in own.keys() & self.listed) for own in self.figures]
        return Excerpt(first, len(self.listed), totals)

    def _rows(self, names: Iterable[tuple[int, str, str]]) -> Iterator[tuple[Any, ...]]:
        for pk, number, name in names:
            if pk in self.listed:
                yield number, name, *(own.get(pk, 0) for own in self.figures)


@dataclass(frozen=True)
class Report:
    # Each column's heading, by its name in files.
    labels: dict[str, str]  # the columns of text, which come first
    figures: dict[str, str]
    rows: Iterable[Sequence[Any]]  # for a file

    @property
    def columns(self) -> dict[str, str]:
        return self.labels | self.figures

    def excerpt(self, most: int) -> Excerpt:
        if isinstance(self.rows, CustomerRows):
            return self.rows.excerpt(most)
        rows, places = [*self.rows], range(len(self.labels), len(self.columns))
        return Excerpt(rows[:most], len(rows), [sum(map(itemgetter(at), rows)) for at in places])


def _with_sum(figures: Iterable[int]) -> list[Cell]:
    listed = [int(each) for each in figures]
    return [*listed, sum(listed)]


def _posted(since: date, until: date) -> Any:
    return LedgerEntry.objects.filter(posted_on__range=(since, until))


def _of_our_time(since: date, until: date) -> Any:
    return _posted(since, until).exclude(debit=Account.OPENING).exclude(credit=Account.OPENING)


def sales(since: date, until: date) -> Report:
    """By the month of issue. Income is net of tax, and a correction counts when it is issued."""
    entries = _of_our_time(since, until).filter(invoice__issued_on__range=(since, until))
    plans = dict(TariffEdition.objects.values_list("pk", "plan"))
    groups = entries.values_list("posted_on", "invoice__edition", "debit", "credit")
    sums: dict[tuple[date, str], Counter[str]] = defaultdict(Counter)
    for day, edition, debit, credit, amount in groups.annotate(Sum("amount")):
        sums[month_of(day), plans[edition]].update({credit: amount, debit: -amount})
    return Report(
        {"month": _("Month"), "plan": _("Plan")},
        {**{account.value: str(account.label) for account in INCOME}, "total": _("Total")},
        [
            [f"{month:%Y-%m}", plan, *_with_sum(own[account] for account in INCOME)]
            for (month, plan), own in sorted(sums.items())
        ],
    )


def receivables(since: date, until: date) -> Report:
    """As at the end of `until`. The last row is money held for customers."""
    by_method: dict[str, Counter[int]] = defaultdict(Counter)
    for method, due_on, unpaid in unpaid_on(until):
        place = sum((until - due_on).days > days for days in AGES)
        by_method[method][place] += unpaid
    rows = [
        [str(label), *_with_sum(by_method[method][place] for place in range(len(AGES) + 1))]
        for method, label in METHOD_LABELS.items()
    ]
    credit = total_on(until) - sum(own.total() for own in by_method.values())
    rows.append([_("Customers' credit"), *_with_sum([credit, *(0 for _days in AGES)])])
    figures = {"not_yet_due": _("Not yet due")}
    for before, last in pairwise(AGES):
        days = {"first": before + 1, "last": last}
        figures[f"late_{before + 1}_to_{last}"] = _("%(first)s to %(last)s days late") % days
    figures[f"late_over_{AGES[-1]}"] = _("Over %(days)s days late") % {"days": AGES[-1]}
    return Report({"payment_method": _("Payment method")}, figures | {"total": _("Total")}, rows)


def balances(since: date, until: date) -> Report:
    """As at the end of `until`. In a closed month, customers have the names they had then."""
    owed, held, overdue = balances_on(until), deposits_on(until), overdue_on(until)
    listed = {pk for own in (owed, held) for pk, amount in own.items() if amount}
    month = ClosedMonth.objects.filter(last_day__gte=until).order_by("last_day").first()
    names: Any = (
        month.balances.values_list("customer", "number", "name")
        if month
        else Customer.objects.values_list("pk", "number", "name")
    )
    return Report(
        {"customer_number": _("Customer number"), "name": _("Name")},
        {"balance": _("Balance"), "overdue": _("Overdue"), "deposit": _("Deposit")},
        CustomerRows(names, listed, (owed, overdue, held)),
    )


def collections(since: date, until: date) -> Report:
    """A partner's payment is known by the reference that its file gave."""

    def way(payment: str) -> Case:
        by_partner = (
            When(Q(**{f"{payment}reference__startswith": f"{bill}-"}), then=Value(bill))
            for bill in PartnerBatch.Bill.values
        )
        return Case(*by_partner, default=F(f"{payment}source"))

    def way_back(refund: str) -> Case:
        to_card = When(Q(**{f"{refund}to_card": True}), then=Value(Source.CARD))
        return Case(to_card, default=Value(Source.TRANSFER))

    figures = {"received": _("Received"), "reversed": _("Reversed"), "refunded": _("Refunded")}
    kinds: tuple[tuple[Any, Case, str, int], ...] = (
        (Payment, way(""), "received", 1),
        (Reversal, way("payment__"), "reversed", -1),
        (Refund, way_back(""), "refunded", -1),
        (RefundCancellation, way_back("refund__"), "refunded", 1),
    )
    sums: dict[tuple[date, str], dict[str, int]] = defaultdict(lambda: dict.fromkeys(figures, 0))
    for model, method, column, sign in kinds:
        entries = _of_our_time(since, until).filter(invoice=None, event=model._meta.model_name)
        how = Subquery(model.objects.filter(pk=OuterRef("event_id")).values_list(method))
        for day, key, total in entries.values_list("posted_on", how).annotate(Sum("amount")):
            sums[month_of(day), key][column] += sign * total
    labels = dict([*Source.choices, *PartnerBatch.Bill.choices])
    return Report(
        {"month": _("Month"), "payment_method": _("Payment method")},
        figures | {"total": _("Total")},
        [
            [f"{month:%Y-%m}", str(labels[key]), *_with_sum(own.values())]
            for (month, key), own in sorted(sums.items())
        ],
    )


def journal(since: date, until: date) -> Report:
    """The ledger summed by day, pair of accounts and cause."""
    groups = _posted(since, until).values_list("posted_on", "event", "debit", "credit")
    labels = {"date": _("Date"), "debit": _("Debit"), "credit": _("Credit")}
    return Report(
        labels | {"description": _("Description")},
        {"amount": _("Amount"), "entries": _("Entries")},
        [
            [
                day.isoformat(),
                str(Account(debit).label),
                str(Account(credit).label),
                str(apps.get_model("billing", event or "invoice")._meta.verbose_name),
                int(amount),
                count,
            ]
            for day, event, debit, credit, amount, count in sorted(
                groups.annotate(Sum("amount"), Count("pk"))
            )
        ],
    )


class Kind(NamedTuple):
    title: StrOrPromise
    make: Callable[[date, date], Report]
    is_for_one_day: bool = False


REPORTS = {
    "sales": Kind(gettext_lazy("Sales and tax"), sales),
    "receivables": Kind(gettext_lazy("Receivables by age"), receivables, is_for_one_day=True),
    "balances": Kind(gettext_lazy("Balances by customer"), balances, is_for_one_day=True),
    "collections": Kind(gettext_lazy("Collections by method"), collections),
    "journal": Kind(gettext_lazy("Journal"), journal),
}
