"""Twelve months beside the twelve before them: the figures of the usage page and its chart."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from billing.invoicing.history import MonthUsage
from billing.rules.basics.dates import month_of

SLOT, BASELINE, TALLEST = 30, 126, 108


@dataclass(frozen=True)
class Column:
    month: date
    now: MonthUsage | None
    year_before: MonthUsage | None
    label: str
    left: int
    height: int
    height_before: int

    @property
    def top(self) -> int:
        return BASELINE - self.height

    @property
    def top_before(self) -> int:
        return BASELINE - self.height_before

    @property
    def label_at(self) -> int:
        return self.top - 4


def columns(months: Sequence[MonthUsage], last: date, *, in_yen: bool) -> list[Column]:
    by_month = {each.month: each for each in months}

    def value(month: date) -> int:
        found = by_month.get(month)
        return 0 if found is None else (found.amount or 0) if in_yen else found.usage

    def label(month: date) -> str:
        found = by_month.get(month)
        if found is None or (in_yen and found.amount is None):
            return ""
        thousands = f"{value(month) / 1000:.{0 if value(month) >= 100_000 else 1}f}"
        return (thousands if in_yen else str(found.usage)) + "*" * found.is_estimate

    highest = max(1, *(value(month_of(last, -back)) for back in range(24)))
    shown = [month_of(last, back) for back in range(-11, 1)]
    return [
        Column(
            month,
            by_month.get(month),
            by_month.get(month_of(month, -12)),
            label(month),
            left=place * SLOT,
            height=value(month) * TALLEST // highest,
            height_before=value(month_of(month, -12)) * TALLEST // highest,
        )
        for place, month in enumerate(shown)
    ]
