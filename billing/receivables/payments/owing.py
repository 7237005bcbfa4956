"""Unpaid bills as their customer thinks of them: which months, and what interest is building."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from billing.invoicing.late_prices import TwoPrices, as_groups_stand
from billing.invoicing.models import Invoice, InvoiceLine, LineKind
from billing.receivables.debts.models import Debt
from billing.rules.basics.dates import month_of
from billing.rules.basics.tax import net_of_tax
from billing.rules.edition import Edition
from billing.rules.receivables.interest import late_interest
from billing.tariffs.pricebook import stored_editions
from billing.toolkit.lookups import Ids


@dataclass(frozen=True)
class Owing:
    total: int
    months: list[date]  # of the readings that the bills are for
    interest: int  # if it were all paid on the day. It would go on a later invoice
    interest_a_week: int  # how much more a further week would add
    grace_until: date | None  # the last day on which paying costs no interest, if that is to come
    prices: TwoPrices | None = None


def owing(amounts: Mapping[Invoice, int], day: date) -> Owing:
    """For bills that are past due, or soon will be."""
    return owings([amounts], day)[0]


def owings(groups: Sequence[Mapping[Invoice, int]], day: date) -> list[Owing]:
    ids = [invoice.pk for amounts in groups for invoice in amounts]
    if not ids:
        return []
    debts = Debt.objects.filter(pk__among=ids, bearing_left__gt=0)
    bearing: dict[Any, int] = dict(debts.values_list("pk", "bearing_left"))
    editions, months = stored_editions(), defaultdict(set)
    for pk, end in _periods(ids):
        months[pk].add(month_of(end))
    return [
        _owing(amounts, prices, bearing, months, editions, day)
        for amounts, prices in zip(groups, as_groups_stand(groups, day), strict=True)
    ]


def _owing(
    amounts: Mapping[Invoice, int],
    prices: TwoPrices | None,
    bearing: Mapping[int, int],
    months: Mapping[int, set[date]],
    editions: Mapping[int, Edition],
    day: date,
) -> Owing:
    now = later = 0
    graces = []
    for invoice in (each for each in amounts if each.pk in bearing):
        edition = editions[invoice.edition_id]
        if terms := edition.late_interest:
            principal = net_of_tax(
                bearing[invoice.pk], edition.tax_percent(max(invoice.issued_on, edition.starts_on))
            )
            today, next_week = (
                late_interest(terms, principal, invoice.late_after, paid_on)
                for paid_on in (day, day + timedelta(7))
            )
            now += today.yen if today else 0
            later += next_week.yen if next_week else 0
            graces.append(invoice.late_after + timedelta(terms.grace_days))
    grace_until = min(graces, default=date.min)
    return Owing(
        sum(amounts.values()),
        sorted({month for invoice in amounts for month in months[invoice.pk]}),
        now,
        later - now,
        grace_until if grace_until >= day else None,
        prices,
    )


def _periods(invoices: Ids) -> Iterable[Any]:
    kinds = LineKind.GAS, LineKind.ADJUSTMENT
    own = InvoiceLine.objects.filter(invoice__among=invoices, kind__in=kinds, amount__gt=0)
    # The settlement of the old system's estimate has no period of ours.
    return own.exclude(charge=None).values_list("invoice", "charge__end")
