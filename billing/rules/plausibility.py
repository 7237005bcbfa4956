"""Telling a slip of the pen from a cold winter."""

from collections.abc import Iterable
from dataclasses import dataclass

from billing.rules.errors import UnusualUsageError
from billing.rules.errors import gettext_noop as _
from billing.rules.period import MONTH_DAYS
from billing.rules.usage import Basis, MeteredPeriod


@dataclass(frozen=True, slots=True)
class UsageLimit:
    """Usage is unusual when it is above both of these."""

    times_highest_month: int = 5
    cubic_metres: int = 150


def monthly_usage(usage: int, days: int) -> int:
    """Long periods are scaled down to 30 days. Short ones are too erratic to scale up."""
    return usage * MONTH_DAYS // max(days, MONTH_DAYS)


def check_usage(period: MeteredPeriod, history: Iterable[int], limit: UsageLimit) -> None:
    """Compare a period with earlier ones, given as their `monthly_usage`."""
    if period.basis not in (Basis.MEASURED, Basis.TRUE_UP):
        return
    days = (period.end - min(span.opening.read_on for span in period.spans)).days
    monthly = monthly_usage(period.usage + period.estimated_before, days)
    if monthly <= limit.cubic_metres or period.spans[-1].closing.accepted:
        return
    highest = max(history, default=None)
    if highest is not None and monthly > highest * limit.times_highest_month:
        raise UnusualUsageError(
            _(
                "The reading of %(day)s gives %(usage)s m³, "
                "but this customer's highest recent month was %(highest)s m³."
            ),
            day=period.end,
            usage=period.usage,
            highest=highest,
        )
