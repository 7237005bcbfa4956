"""What is known about a contract's meters, as `usage.meter_periods` takes it."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from billing.rules.basics.dates import ONE_DAY, day_count

MAIN_METER = ""
METER_ERROR_LOOKS_BACK = relativedelta(months=3)


class ReadingKind(StrEnum):
    REGULAR = "regular"
    ABSENT = "absent"
    ESTIMATED = "estimated"  # the network operator's guess at the dial
    METER_OUT = "meter_out"
    METER_IN = "meter_in"
    STOP = "stop"
    RESUME = "resume"
    MOVE_OUT = "move_out"
    SWITCH_OUT = "switch_out"
    LAST = "last"  # the regular reading at which the customer has asked to end
    CUT_OFF = "cut_off"  # we ended the contract, for non-payment or another breach


UNREAD = (ReadingKind.ABSENT, ReadingKind.ESTIMATED)
ROUTINE = (ReadingKind.REGULAR, *UNREAD)
EXCHANGE = (ReadingKind.METER_OUT, ReadingKind.METER_IN)
FINAL = (ReadingKind.MOVE_OUT, ReadingKind.SWITCH_OUT, ReadingKind.LAST, ReadingKind.CUT_OFF)


class Reading(NamedTuple):
    day: date
    kind: ReadingKind
    value: int | None
    meter: str = MAIN_METER
    digits: int | None = None  # of a meter put in; None keeps the old meter's
    accepted: bool = False  # staff vouch for a value that would otherwise be held


class Dial(NamedTuple):
    """Where a meter stood when it was last read."""

    value: int
    digits: int
    read_on: date


class OldPeriod(NamedTuple):
    """One that the system before this one billed."""

    start: date
    end: date
    usage: int
    amount: int | None
    is_estimate: bool


class Opening(NamedTuple):
    """The state from which the next period is metered."""

    first_day: date
    dials: dict[str, Dial]
    moved_in: bool = False
    stopped: bool = False
    previous_usage: int = 0
    spent_until: date = date.min  # readings up to this day are in invoiced periods
    estimates: tuple[OldPeriod, ...] = ()  # billed since the dials were last read


@dataclass(frozen=True, slots=True)
class MeterError:
    """A meter found to count outside the legal tolerance, and replaced."""

    replaced_on: date
    percent_fast: Decimal  # negative for a slow meter
    meter: str = MAIN_METER
    began_on: date | None = None
    shares_by_days: bool = True

    def days_in(self, meter: str, opened_on: date, closed_on: date) -> tuple[int, int] | None:
        """Of the days between two readings: how many are corrected, and how many there are."""
        since = self.began_on or self.replaced_on - METER_ERROR_LOOKS_BACK
        if meter != self.meter or opened_on >= self.replaced_on:
            return None
        if since - ONE_DAY <= opened_on:
            return 1, 1
        if self.began_on and self.shares_by_days and since <= closed_on:
            return day_count(since, closed_on), (closed_on - opened_on).days
        return None


@dataclass(frozen=True, slots=True)
class Circumstances:
    """What the readings themselves cannot say."""

    pressure_kpa: Decimal | None = None
    meter_errors: tuple[MeterError, ...] = ()
    agreed_usage: dict[date, int] = field(default_factory=dict)  # by the period's last day
    skips_before_switch: bool = True
    # These readings can no longer be disregarded.
    invoiced_ends: frozenset[date] = frozenset()
    invoiced_stops: frozenset[date] = frozenset()
