"""Going on from where the system before this one stopped."""

from collections.abc import Sequence
from datetime import date

from billing.rules.basics.dates import ONE_DAY
from billing.rules.metering.readings import OldPeriod, Opening


def open_estimates(history: Sequence[OldPeriod], first_day: date) -> tuple[OldPeriod, ...]:
    """The estimates that lead up to `first_day` with no real reading since. Oldest first."""
    found: list[OldPeriod] = []
    for period in reversed(history):
        if not period.is_estimate or period.end + ONE_DAY != first_day:
            break
        found.insert(0, period)
        first_day = period.start
    return tuple(found)


def following(history: Sequence[OldPeriod], opening: Opening) -> Opening:
    """A contract's own opening, knowing what came just before it. `history` is oldest first."""
    if opening.moved_in or not history or history[-1].end + ONE_DAY != opening.first_day:
        return opening
    estimates, dials = open_estimates(history, opening.first_day), opening.dials
    if estimates:
        read_on = estimates[0].start - ONE_DAY
        dials = {meter: dial._replace(read_on=read_on) for meter, dial in dials.items()}
    return opening._replace(dials=dials, previous_usage=history[-1].usage, estimates=estimates)
