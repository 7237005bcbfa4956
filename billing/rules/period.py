"""A billing period (料金算定期間), and how much of a month it counts for."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from billing.rules.basics.dates import day_count
from billing.rules.edition import Proration
from billing.rules.errors import PeriodError
from billing.rules.errors import gettext_noop as _

MONTH_DAYS = 30


class PeriodKind(StrEnum):
    REGULAR = "regular"  # between regular readings, or bounded by a switch of retailer
    START = "start"  # from a move-in or a resumption
    END = "end"  # up to a move-out or a stop
    WHOLE = "whole"  # a month whatever its length, as the terms name no proration for it


@dataclass(frozen=True, slots=True)
class Outage:
    """Days without supply, from the day after it stopped to the day it came back."""

    days_in_period: int
    days_in_all: int


@dataclass(frozen=True, slots=True)
class Period:
    start: date
    end: date
    usage: int
    kind: PeriodKind = PeriodKind.REGULAR
    delayed_by_company: bool = False
    outages: tuple[Outage, ...] = ()
    heat: Decimal | None = None  # the month's measured mean in MJ, when known
    waived: bool = False
    flow: int | None = None  # as contracted, in m³/h

    def __post_init__(self) -> None:
        if self.end < self.start:
            message = _("The period ends on %(end)s, before it starts on %(start)s.")
            raise PeriodError(message, start=self.start, end=self.end)
        if self.usage < 0:
            raise PeriodError(_("Usage cannot be negative."))

    @property
    def days(self) -> int:
        return day_count(self.start, self.end)


@dataclass(frozen=True, slots=True)
class MonthShare:
    """The thirtieths of a month to charge for, and why it is not simply one month."""

    days: int = MONTH_DAYS
    by_length: bool = False
    outage_days: int = 0


def month_share(period: Period, rules: Proration) -> MonthShare:
    by_length = _is_too_short_or_long(period, rules)
    lost = sum(o.days_in_period for o in period.outages if o.days_in_all >= rules.outage_from_days)
    if not lost:
        return MonthShare(period.days, by_length=True) if by_length else MonthShare()
    if lost >= min(period.days, MONTH_DAYS):
        if period.usage:
            message = _("Supply was out for %(days)s days, yet %(usage)s m³ were used.")
            raise PeriodError(message, days=lost, usage=period.usage)
        if lost >= period.days or not by_length:
            return MonthShare(0, outage_days=lost)
    if by_length:
        message = _("The terms give no rule for an outage in a prorated period (%(days)s days).")
        raise PeriodError(message, days=period.days)
    return MonthShare(MONTH_DAYS - lost, outage_days=lost)


def _is_too_short_or_long(period: Period, rules: Proration) -> bool:
    if period.kind is PeriodKind.WHOLE:
        return False
    if period.days >= rules.long_from_days:
        return not period.delayed_by_company
    if period.kind is PeriodKind.REGULAR:
        return period.days <= rules.regular_up_to_days
    return period.days <= rules.start_or_end_up_to_days
