"""The bars of the invoice's 13-month usage chart."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import NamedTuple

from billing.invoicing.drafting import CHART_MONTHS
from billing.rules.basics.dates import month_of


class Bar(NamedTuple):
    month: date
    usage: int | None  # None: no reading that month
    is_estimate: bool
    shows_year: bool
    height: float  # as a share of the tallest


def usage_bars(periods: Iterable[tuple[date, int, bool]]) -> list[Bar]:
    """One bar a reading month, up to the latest, from (last day, m³, whether estimated)."""
    usage: dict[date, int] = {}
    estimated = set()
    for day, volume, is_estimate in periods:
        month = day.replace(day=1)
        usage[month] = usage.get(month, 0) + volume
        if is_estimate:
            estimated.add(month)
    if not usage:
        return []
    months = _months_to(max(usage))
    highest = max(1, *(usage.get(month, 0) for month in months))
    return [
        Bar(
            month,
            usage.get(month),
            is_estimate=month in estimated,
            shows_year=month.month == 1 or (place == 0 and month.month < 12),
            height=usage.get(month, 0) / highest,
        )
        for place, month in enumerate(months)
    ]


@cache
def _months_to(last: date) -> list[date]:
    return [month_of(last, back) for back in range(1 - CHART_MONTHS, 1)]
