"""Telling a slip of the pen, or a stuck meter, from a cold winter."""

from collections.abc import Iterable
from dataclasses import dataclass

from billing.rules.errors import UnusualUsageError
from billing.rules.errors import gettext_noop as _
from billing.rules.metering.usage import Basis, MeteredPeriod
from billing.rules.period import MONTH_DAYS

TELLING_DAYS = 20  # a shorter period says too little about a customer
STEADY_MONTHS = 3

TOO_HIGH = _(
    "The reading of %(day)s gives %(usage)s m³, "
    "but this customer's highest recent month was %(usual)s m³."
)
TOO_LOW = _(
    "The reading of %(day)s gives %(usage)s m³, "
    "but this customer's lowest recent month was %(usual)s m³."
)
OVER_THE_CEILING = _(
    "The reading of %(day)s gives %(usage)s m³. With no earlier month to compare, "
    "anything over %(ceiling)s m³ a month is checked."
)


@dataclass(frozen=True, slots=True)
class UsageLimit:
    """Unusual is `times` above or below every other month, the larger being over `floor` m³."""

    times: int = 5
    floor: int = 150
    ceiling: int = 1000  # for a month with no other to compare


def check_usage(
    period: MeteredPeriod, history: Iterable[tuple[int, int]], limit: UsageLimit
) -> None:
    """Compare a period with earlier ones, each given as (usage, days), in 30-day terms."""
    earlier = (usage * MONTH_DAYS // length for usage, length in history if length >= TELLING_DAYS)
    oldest = next(earlier, None)
    is_from_dials = period.spans and period.basis not in (Basis.AGREED, Basis.REVISED)
    if not is_from_dials or period.spans[-1].closing.accepted:
        return
    days = (period.end - min(span.opening.read_on for span in period.spans)).days
    # A few days are too erratic to scale up to a month and hold against the customer.
    monthly = (period.usage + period.estimated_before) * MONTH_DAYS // max(days, MONTH_DAYS)
    if oldest is None:
        if monthly > limit.ceiling:
            raise UnusualUsageError(
                OVER_THE_CEILING, day=period.end, usage=period.usage, ceiling=limit.ceiling
            )
        return
    if max(monthly, oldest) <= limit.floor:
        return  # as for most households, whatever the other months were
    months = [oldest, *earlier]
    highest, lowest = max(months), min(months)
    if monthly > max(limit.floor, highest * limit.times):
        raise UnusualUsageError(TOO_HIGH, day=period.end, usage=period.usage, usual=highest)
    is_comparable = len(months) >= STEADY_MONTHS and days >= TELLING_DAYS
    if is_comparable and lowest > max(limit.floor, monthly * limit.times):
        raise UnusualUsageError(TOO_LOW, day=period.end, usage=period.usage, usual=lowest)
