"""From readings to periods and their usage (使用量の算定)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple

from billing.rules.basics.dates import ONE_DAY
from billing.rules.errors import ReadingError
from billing.rules.errors import gettext_noop as _
from billing.rules.metering.dials import Meters, Span, volume
from billing.rules.metering.readings import (
    FINAL,
    ROUTINE,
    UNREAD,
    Circumstances,
    OldPeriod,
    Opening,
    Reading,
    ReadingKind,
)
from billing.rules.metering.skipping import readings_that_count
from billing.rules.period import PeriodKind


class Basis(StrEnum):
    """How a period's usage was arrived at."""

    MEASURED = "measured"
    ESTIMATED = "estimated"  # nobody could read the meter
    REVISED = "revised"  # an estimate, lowered because the next reading showed it too high
    TRUE_UP = "true_up"  # measured since the last real reading, less the estimates since then
    AGREED = "agreed"  # settled with the customer, in place of the meter's figure


ESTIMATES = (Basis.ESTIMATED, Basis.REVISED)


class MeteredPeriod(NamedTuple):
    start: date
    end: date
    usage: int
    basis: Basis
    kind: PeriodKind
    closed_by: frozenset[ReadingKind]
    spans: tuple[Span, ...] = ()
    estimated_before: int = 0  # the part of the spans that earlier estimates account for
    next_opening: Opening | None = None  # None after an estimate: the dials are unknown
    lowers: tuple[tuple[OldPeriod, int], ...] = ()  # the old system's estimates, to this usage


@dataclass(slots=True)
class Metering:
    """The periods that can be told, and what stops the ones after them."""

    periods: list[MeteredPeriod]
    problem: ReadingError | None
    next_start: date
    stopped: bool
    meters: list[str]  # those installed at the end


def meter_periods(
    opening: Opening, readings: Sequence[Reading], circumstances: Circumstances, as_of: date
) -> Metering:
    """Walk the readings that follow `opening`, up to and including the day `as_of`."""
    walk = _Walk(opening, circumstances)
    counted = readings_that_count(readings, opening, circumstances, as_of)
    problem = None
    try:
        for day, readings_of_day in groupby(counted, key=lambda reading: reading.day):
            walk.take(day, list(readings_of_day))
    except ReadingError as error:
        problem = error
    return Metering(walk.periods, problem, walk.start, walk.stopped, list(walk.meters.dials))


class _Walk:
    def __init__(self, opening: Opening, circumstances: Circumstances) -> None:
        self.circumstances = circumstances
        self.meters = Meters(opening.dials)
        self.start = opening.first_day
        self.is_start = opening.moved_in
        self.stopped = opening.stopped
        self.previous_usage = opening.previous_usage
        self.periods: list[MeteredPeriod] = []
        self.open_estimates = 0  # how many of the last periods await a real reading
        self.old_estimates = opening.estimates  # as do these, before them
        self.lowered: tuple[tuple[OldPeriod, int], ...] = ()

    def take(self, day: date, readings: list[Reading]) -> None:
        if len(readings) == 1 and readings[0].kind in ROUTINE and not self.stopped:
            self._close(day, readings, frozenset([readings[0].kind]))  # as on nearly every day
            return

        def of(*kinds: ReadingKind) -> list[Reading]:
            return [reading for reading in readings if reading.kind in kinds]

        removed, installed = of(ReadingKind.METER_OUT), of(ReadingKind.METER_IN)
        closing = of(*FINAL) or of(ReadingKind.STOP) or of(*ROUTINE)
        if closing and closing[0].kind in FINAL and not installed:
            # A meter taken away at the very end is read once, by the final reading.
            removed = [r for r in removed if r.meter not in {last.meter for last in closing}]
        if removed:
            closing = [self._on_new_meter(reading, removed, installed) for reading in closing]
        for reading in removed:
            self.meters.remove(reading)
        for reading in installed:
            self.meters.install(reading)
        if resumed := of(ReadingKind.RESUME):
            self._resume(day, resumed)
        if closing and self.stopped:
            self._check_still_stopped(closing)
        elif closing:
            self._close(day, closing, frozenset(reading.kind for reading in readings))

    def _on_new_meter(
        self, reading: Reading, removed: list[Reading], installed: list[Reading]
    ) -> Reading:
        """On the day of an exchange, a reading may be of either meter. Give the new one's."""
        last = next((r.value for r in removed if r.meter == reading.meter), None)
        first = next((r.value for r in installed if r.meter == reading.meter), None)
        if reading.value is None or last is None or first is None:
            return reading
        is_of_old_meter = abs(reading.value - last) < abs(reading.value - first)
        return reading._replace(value=first) if is_of_old_meter else reading

    def _resume(self, day: date, readings: list[Reading]) -> None:
        if not self.stopped:
            raise ReadingError(_("Supply resumed on %(day)s, but it was not stopped."), day=day)
        self.meters.require_all_read(readings, day)
        for reading in readings:
            self.meters.restart(reading)
        self.start, self.is_start, self.stopped = max(day, self.start), True, False

    def _check_still_stopped(self, readings: list[Reading]) -> None:
        for reading in readings:
            if reading.kind not in UNREAD:
                self.meters.restart(reading)

    def _close(self, day: date, readings: list[Reading], closed_by: frozenset[ReadingKind]) -> None:
        self.meters.require_all_read(readings, day)
        if day < self.start:
            raise ReadingError(_("The reading of %(day)s is before the contract starts."), day=day)
        kind = PeriodKind.START if self.is_start else PeriodKind.REGULAR
        if readings[0].kind in (ReadingKind.MOVE_OUT, ReadingKind.STOP) and not self.is_start:
            kind = PeriodKind.END
        elif readings[0].kind is ReadingKind.CUT_OFF and not self.is_start:
            kind = PeriodKind.WHOLE
        agreed = self.circumstances.agreed_usage.get(day)
        if any(reading.kind in UNREAD for reading in readings):
            usage, spans, before = self._estimate(readings, agreed)
            period = MeteredPeriod(
                self.start, day, usage, Basis.ESTIMATED, kind, closed_by, spans, before
            )
            self.open_estimates += 1
        else:
            for reading in readings:
                self.meters.read(reading)
            spans = self.meters.take_spans()
            usage, basis, before = self._measure(spans, agreed)
            self.stopped = readings[0].kind is ReadingKind.STOP
            following = Opening(day + ONE_DAY, dict(self.meters.dials), False, self.stopped, usage)
            period = MeteredPeriod(
                self.start,
                day,
                usage,
                basis,
                kind,
                closed_by,
                spans,
                before,
                following,
                self.lowered,
            )
            self.open_estimates, self.old_estimates, self.lowered = 0, (), ()
        self.periods.append(period)
        self.start, self.is_start, self.previous_usage = day + ONE_DAY, False, usage

    def _estimate(
        self, readings: list[Reading], agreed: int | None
    ) -> tuple[int, tuple[Span, ...], int]:
        """The usage, any spans up to estimated dials, and how much of them went before."""
        if agreed is not None or any(reading.value is None for reading in readings):
            return self.previous_usage if agreed is None else agreed, (), 0
        spans = self.meters.spans_if_read(readings)
        own = self.periods[len(self.periods) - self.open_estimates :]
        so_far = sum(each.usage for each in self.old_estimates) + sum(each.usage for each in own)
        guessed = volume(spans, self.circumstances)
        return max(guessed - so_far, 0), spans, min(so_far, guessed)

    def _measure(self, spans: tuple[Span, ...], agreed: int | None) -> tuple[int, Basis, int]:
        """The usage, its basis, and how much of the spans went to earlier estimates."""
        if agreed is not None:
            return agreed, Basis.AGREED, 0
        measured = volume(spans, self.circumstances)
        first = len(self.periods) - self.open_estimates
        old, own = self.old_estimates, self.periods[first:]
        if not (old or own):
            return measured, Basis.MEASURED, 0
        usage = measured - sum(each.usage for each in old) - sum(each.usage for each in own)
        if usage < 0:
            *revised, usage = _even_shares(measured, len(old) + len(own) + 1)
            self.lowered = tuple(zip(old, revised, strict=False))
            self.periods[first:] = [
                period._replace(usage=share, basis=Basis.REVISED)
                for period, share in zip(own, revised[len(old) :], strict=True)
            ]
        return usage, Basis.TRUE_UP, measured - usage


def _even_shares(total: int, count: int) -> list[int]:
    """The terms' halving rule, for any number of periods: the later ones are rounded up."""
    share, left_over = divmod(total, count)
    return [share] * (count - left_over) + [share + 1] * left_over
