"""The bars of the invoice's 13-month usage chart."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from billing.invoicing.drafting import CHART_MONTHS
from billing.rules.basics.dates import month_of

TALLEST = 72  # in CSS pixels


@dataclass(frozen=True, slots=True)
class Bar:
    month: date
    usage: int | None  # None: no reading that month
    is_estimate: bool
    shows_year: bool
    height: int


def usage_bars(periods: Iterable[tuple[date, int, bool]]) -> list[Bar]:
    """One bar a reading month, up to the latest, from (last day, m³, whether estimated)."""
    usage: dict[date, int] = {}
    estimated = set()
    for day, volume, is_estimate in periods:
        usage[month_of(day)] = usage.get(month_of(day), 0) + volume
        if is_estimate:
            estimated.add(month_of(day))
    if not usage:
        return []
    months = [month_of(max(usage), back) for back in range(1 - CHART_MONTHS, 1)]
    highest = max(1, *(usage.get(month, 0) for month in months))
    heights = [usage.get(month, 0) * TALLEST // highest for month in months]
    return [
        Bar(
            month=month,
            usage=usage.get(month),
            is_estimate=month in estimated,
            shows_year=month.month == 1 or (place == 0 and month.month < 12),
            height=height,
        )
        for place, (month, height) in enumerate(zip(months, heights, strict=True))
    ]
