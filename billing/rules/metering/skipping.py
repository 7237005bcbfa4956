"""Readings that the terms let us treat as never made (検針の省略)."""

from collections.abc import Sequence
from datetime import date, timedelta

from billing.rules.basics.dates import working_days
from billing.rules.metering.readings import (
    ROUTINE,
    UNREAD,
    Circumstances,
    Opening,
    Reading,
    ReadingKind,
)

SHORT_STOP = timedelta(days=4)
WORKING_DAYS_AFTER_START = 4
WORKING_DAYS_BEFORE_END = 3


def readings_that_count(
    readings: Sequence[Reading], opening: Opening, circumstances: Circumstances, as_of: date
) -> list[Reading]:
    """Those that bound a period or move a dial after `opening`, as far as known on `as_of`.

    `readings` must reach back `SHORT_STOP` before the opening, as a short stop can straddle it.
    """
    known = sorted((r for r in readings if r.day <= as_of), key=lambda reading: reading.day)
    known = _without_short_stops(known, circumstances.invoiced_stops, as_of)
    known = [reading for reading in known if reading.day > opening.spent_until]
    starts = _days(known, ReadingKind.RESUME) + ([opening.first_day] if opening.moved_in else [])
    ends = _days(known, ReadingKind.MOVE_OUT) + [
        day
        for day in _days(known, ReadingKind.SWITCH_OUT)
        if circumstances.skips_before_switch or day in circumstances.invoiced_ends
    ]

    def is_skipped(reading: Reading) -> bool:
        day = reading.day
        if reading.kind not in ROUTINE or day in circumstances.invoiced_ends:
            return False
        # Near a start the terms only allow not reading; a reading that was made stands.
        if reading.kind in UNREAD and any(
            start <= day and working_days(start, day) <= WORKING_DAYS_AFTER_START
            for start in starts
        ):
            return True
        return any(day < end and working_days(day, end) <= WORKING_DAYS_BEFORE_END for end in ends)

    return [reading for reading in known if not is_skipped(reading)]


def _without_short_stops(
    readings: list[Reading], invoiced_stops: frozenset[date], as_of: date
) -> list[Reading]:
    for stop in _days(readings, ReadingKind.STOP):
        if stop in invoiced_stops:
            continue
        resume = next((day for day in _days(readings, ReadingKind.RESUME) if day >= stop), None)
        if resume and resume - stop <= SHORT_STOP:
            pair = {(stop, ReadingKind.STOP), (resume, ReadingKind.RESUME)}
            readings = [r for r in readings if (r.day, r.kind) not in pair]
        elif as_of - stop <= SHORT_STOP:
            # Too early to tell whether this stop will count.
            return [reading for reading in readings if reading.day < stop]
    return readings


def _days(readings: Sequence[Reading], *kinds: ReadingKind) -> list[date]:
    return sorted({reading.day for reading in readings if reading.kind in kinds})
