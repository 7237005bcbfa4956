"""Why another system's charge for a period may differ from ours. It is a guess, made by trial."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from enum import StrEnum

from billing.rules.edition import Edition
from billing.rules.fuel import Fuel
from billing.rules.period import MONTH_DAYS, Period, PeriodKind
from billing.rules.pricing import price

ROUNDING_YEN = 2
DAYS_TRIED = (0, -1, 1)


class Cause(StrEnum):
    ROUNDING = "rounding"
    DAYS = "days"
    TABLE = "table"
    RATE = "rate"
    USAGE = "usage"


def likely_cause(
    theirs: int, edition: Edition, option: str, period: Period, fuel: Fuel, others: Iterable[Fuel]
) -> Cause:
    """The first single change that gives their figure. `others` are nearby months' fuel prices."""
    ours = price(edition, period, fuel, option)
    if abs(theirs - ours.charge) <= ROUNDING_YEN:
        return Cause.ROUNDING

    def trials() -> Iterator[tuple[Cause, Edition, Period, Fuel | None]]:
        more = round((theirs - ours.charge) / ours.unit_rate) if ours.unit_rate else 0
        spread = 1 + abs(more) // 3  # other tables have other rates
        whole = (each for each in others if not each.lacks(edition.fuel))
        for other in (*whole, replace(fuel, subsidy=Decimal(0)), None):
            yield Cause.RATE, edition, period, other
        yield Cause.DAYS, edition, replace(period, delayed_by_company=True), fuel
        for days in DAYS_TRIED:
            start = min(period.start + timedelta(days), period.end)
            for kind in (PeriodKind.REGULAR, PeriodKind.START):
                days_tried = Period(start, period.end, period.usage, kind, flow=period.flow)
                yield Cause.DAYS, edition, days_tried, fuel
        for table in edition.tables_on(period.end):
            only = (table.model_copy(update={"up_to": None}),)
            yield (
                Cause.TABLE,
                edition.model_copy(update={"tables": only, "winter_tables": ()}),
                period,
                fuel,
            )
        for change in range(more - min(spread, 500), more + min(spread, 500) + 1):
            if period.usage + change >= 0:
                yield Cause.USAGE, edition, replace(period, usage=period.usage + change), fuel

    for cause, terms, days, prices in trials():
        if price(terms, days, prices, option).charge == theirs:
            return cause
    # Another system may prorate the basic charge where the terms don't, or count other days.
    lengths = range(1, 2 * MONTH_DAYS)
    prorated = (ours.charge + ours.basic * (days - MONTH_DAYS) / MONTH_DAYS for days in lengths)
    if any(abs(each - theirs) < 1 for each in prorated):
        return Cause.DAYS
    return Cause.RATE if period.usage else Cause.DAYS
