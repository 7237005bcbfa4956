"""Telling a slip of the pen from a cold winter."""

from collections.abc import Iterable
from dataclasses import dataclass

from billing.rules.errors import UnusualUsageError
from billing.rules.errors import gettext_noop as _
from billing.rules.period import MONTH_DAYS
from billing.rules.usage import Basis, MeteredPeriod

TELLING_DAYS = 20  # a shorter period says too little about a household


@dataclass(frozen=True, slots=True)
class UsageLimit:
    """Usage is unusual when it is above both of these."""

    times_highest_month: int = 5
    cubic_metres: int = 150


def check_usage(
    period: MeteredPeriod, history: Iterable[tuple[int, int]], limit: UsageLimit
) -> None:
    """Compare a period with earlier ones, each given as (usage, days), in 30-day terms."""
    if period.basis not in (Basis.MEASURED, Basis.TRUE_UP):
        return
    days = (period.end - min(span.opening.read_on for span in period.spans)).days
    # A few days are too erratic to scale up to a month and hold against the customer.
    monthly = (period.usage + period.estimated_before) * MONTH_DAYS // max(days, MONTH_DAYS)
    if monthly <= limit.cubic_metres or period.spans[-1].closing.accepted:
        return
    months = (usage * MONTH_DAYS // days for usage, days in history if days >= TELLING_DAYS)
    highest = max(months, default=None)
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
