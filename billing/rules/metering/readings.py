"""What is known about a contract's meters, as `usage.meter_periods` takes it."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from billing.rules.basics.dates import ONE_DAY

MAIN_METER = ""
METER_ERROR_LOOKS_BACK = relativedelta(months=3)


class ReadingKind(StrEnum):
    REGULAR = "regular"
    ABSENT = "absent"
    METER_OUT = "meter_out"
    METER_IN = "meter_in"
    STOP = "stop"
    RESUME = "resume"
    MOVE_OUT = "move_out"
    SWITCH_OUT = "switch_out"


ROUTINE = (ReadingKind.REGULAR, ReadingKind.ABSENT)
EXCHANGE = (ReadingKind.METER_OUT, ReadingKind.METER_IN)
FINAL = (ReadingKind.MOVE_OUT, ReadingKind.SWITCH_OUT)


@dataclass(frozen=True, slots=True)
class Reading:
    day: date
    kind: ReadingKind
    value: int | None
    meter: str = MAIN_METER
    digits: int | None = None  # of a meter put in; None keeps the old meter's
    accepted: bool = False  # staff vouch for a value that would otherwise be held


@dataclass(frozen=True, slots=True)
class Dial:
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


@dataclass(frozen=True, slots=True)
class Opening:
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

    def covers(self, meter: str, opened_on: date) -> bool:
        """Whether gas counted after a reading on `opened_on` is to be corrected."""
        since = self.began_on or self.replaced_on - METER_ERROR_LOOKS_BACK
        return meter == self.meter and since - ONE_DAY <= opened_on < self.replaced_on


@dataclass(frozen=True, slots=True)
class Circumstances:
    """What the readings themselves cannot say."""

    pressure_kpa: Decimal | None = None
    meter_errors: tuple[MeterError, ...] = ()
    agreed_usage: dict[date, int] = field(default_factory=dict)  # by the period's last day
    # These readings can no longer be disregarded.
    invoiced_ends: frozenset[date] = frozenset()
    invoiced_stops: frozenset[date] = frozenset()
