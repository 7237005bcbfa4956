"""From dial positions to cubic metres."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.rules.basics.rounding import cut_to_cubic_metres
from billing.rules.errors import ReadingError
from billing.rules.errors import gettext_noop as _
from billing.rules.metering.readings import Circumstances, Dial, Reading

ATMOSPHERE_KPA = Decimal("101.325")
STANDARD_SUPPLY_KPA = Decimal("0.981")


class Span(NamedTuple):
    """One meter's run between two of its readings."""

    meter: str
    opening: Dial
    closing: Reading

    def error(self, circumstances: Circumstances) -> tuple[Decimal, int, int]:
        """How many percent fast it ran, on so many of so many days."""
        for each in circumstances.meter_errors:
            if days := each.days_in(self.meter, self.opening.read_on, self.closing.day):
                return each.percent_fast, *days
        return Decimal(0), 1, 1

    def counted(self) -> int:
        day, value, before = self.closing.day, self.closing.value, self.opening.value
        assert value is not None, "`volume` refuses a span with no closing value"
        if value >= before:
            return value - before
        full_turn: int = 10**self.opening.digits
        rolled_over = full_turn - before + value
        if rolled_over * 10 < full_turn or self.closing.accepted:
            return rolled_over
        raise ReadingError(
            _(
                "The reading of %(day)s, %(value)s, is lower than the one before, %(before)s. "
                "As a dial rollover it would mean %(usage)s m³."
            ),
            day=day,
            value=value,
            before=before,
            usage=rolled_over,
        )


class Meters:
    """A contract's installed meters, and the spans they have run since they were last billed."""

    def __init__(self, dials: dict[str, Dial]) -> None:
        self.dials = dict(dials)
        self._removed: dict[str, Dial] = {}
        self._spans: list[Span] = []

    def read(self, reading: Reading) -> None:
        dial = self._installed(reading)
        self._spans.append(Span(reading.meter, dial, reading))
        if reading.value is not None:
            self.dials[reading.meter] = _dial_at(reading, dial.digits)

    def restart(self, reading: Reading) -> None:
        """Take up a meter again after a stop, during which it should not have moved."""
        dial = self._installed(reading)
        if reading.value != dial.value and not reading.accepted:
            message = _("The meter stood at %(before)s when stopped, but at %(value)s on %(day)s.")
            raise ReadingError(message, before=dial.value, value=reading.value, day=reading.day)
        self.dials[reading.meter] = _dial_at(reading, dial.digits)

    def remove(self, reading: Reading) -> None:
        self.read(reading)
        self._removed[reading.meter] = self.dials.pop(reading.meter)

    def install(self, reading: Reading) -> None:
        if reading.meter in self.dials:
            message = _("A meter was put in on %(day)s, but the old one has no meter_out reading.")
            raise ReadingError(message, day=reading.day)
        old = self._removed.get(reading.meter) or next(iter(self.dials.values()), None)
        self.dials[reading.meter] = _dial_at(reading, reading.digits or (old.digits if old else 4))

    def spans_if_read(self, readings: Iterable[Reading]) -> tuple[Span, ...]:
        """The dials stay where they were."""
        return (*self._spans, *(Span(r.meter, self._installed(r), r) for r in readings))

    def take_spans(self) -> tuple[Span, ...]:
        spans, self._spans = tuple(self._spans), []
        return spans

    def require_all_read(self, readings: Iterable[Reading], day: date) -> None:
        if unread := self.dials.keys() - {reading.meter for reading in readings}:
            message = _("Summed meters are read together, but on %(day)s '%(meter)s' was not.")
            raise ReadingError(message, day=day, meter=min(unread) or "main")

    def _installed(self, reading: Reading) -> Dial:
        if reading.meter not in self.dials:
            message = _("The reading of %(day)s is of a meter with no meter_in reading before it.")
            raise ReadingError(message, day=reading.day)
        return self.dials[reading.meter]


def _dial_at(reading: Reading, digits: int) -> Dial:
    if reading.value is None or reading.value >= 10**digits:
        message = _("The reading of %(day)s, %(value)s, does not fit a dial of %(digits)s digits.")
        raise ReadingError(message, day=reading.day, value=reading.value, digits=digits)
    return Dial(reading.value, digits, reading.day)


def volume(spans: Sequence[Span], circumstances: Circumstances) -> int:
    """The gas that these spans stand for, corrected for meter error and supply pressure."""
    corrected_by_error: dict[Decimal, Fraction | int] = defaultdict(int)
    for span in spans:
        if span.closing.value is None:
            raise ReadingError(
                _(
                    "The meter removed on %(removed)s could not be read. "
                    "Enter the agreed usage up to %(day)s."
                ),
                removed=span.closing.day,
                day=spans[-1].closing.day,
            )
        percent, days, of_days = span.error(circumstances)
        excess = Fraction(percent) * days / of_days / 100 if percent else 0
        corrected_by_error[percent] += span.counted() * (1 - excess)
    usage = sum(map(int, corrected_by_error.values()))
    if pressure := circumstances.pressure_kpa:
        return cut_to_cubic_metres(
            usage * (ATMOSPHERE_KPA + pressure) / (ATMOSPHERE_KPA + STANDARD_SUPPLY_KPA)
        )
    return usage
