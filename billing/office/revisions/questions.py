"""The figures of an edition that are possible but look like slips. Each stops its publication."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from django.utils.translation import gettext_noop as _

from billing.office.revisions.comparing import edition_before
from billing.rules.edition import Edition, Table
from billing.rules.errors import BillingError
from billing.rules.figures import figures, key_of
from billing.tariffs.pricebook import PriceBook

LEAP = 3  # a price this many times the last edition's, or that share of it
JUMP = Decimal("1.5")  # the same, between two tables at the usage where they meet
WEIGHTS = Decimal("0.4"), Decimal("1.2")
INTEREST = {"day": (Decimal("0.003"), Decimal("0.055")), "year": (Decimal(1), Decimal(20))}
FIRST_BASIC = 0, 5_000  # of several tables: the one for next to no usage
DAYS_TO_PAY = 10, 90

Found = Iterator[tuple[str, BillingError]]


def questions(edition: Edition) -> dict[str, BillingError]:
    """Return one question for each key in doubt. What the edition before had too is not asked."""
    found = [*_unusual(edition), *_jumps(edition)]
    before = edition_before(PriceBook(), edition)
    if before and before.plan == edition.plan:
        settled = {(key, str(each)) for key, each in (*_unusual(before), *_jumps(before))}
        found = [(key, each) for key, each in found if (key, str(each)) not in settled]
        found = [*_leaps(before, edition), *found]
    asked: dict[str, BillingError] = {}
    for key, question in found:
        asked.setdefault(key, question)
    return asked


def _unusual(edition: Edition) -> Found:
    for place, value, bounds in figures(edition.model_dump()):
        if value:  # zero turns a thing off
            yield from _outside(key_of(place), value, bounds.usual_lowest, bounds.usual_highest)
    if (interest := edition.late_interest) and interest.percent:
        yield from _outside("late_interest.percent", interest.percent, *INTEREST[interest.per])
    if days := edition.invoicing.days_to_pay:
        yield from _outside("invoicing.due", days, *DAYS_TO_PAY)
    if len(edition.tables) > 1:
        yield from _outside("tables[1].basic", edition.tables[0].basic, *FIRST_BASIC)
    weights = edition.fuel.weights
    if edition.fuel.step and not edition.fuel.base_price:
        yield "fuel.base_price", BillingError(_("It is 0, so all of the fuel's price is added."))
    if edition.fuel.step and not WEIGHTS[0] <= (total := sum(weights.values())) <= WEIGHTS[1]:
        message = _("The fuels' weights add up to %(total)s. They usually add up to about 1.")
        yield f"fuel.{next(iter(weights))}_weight", BillingError(message, total=total)


def _outside(key: str, value: Decimal | int, low: Decimal | int, high: Decimal | int) -> Found:
    if not low <= value <= high:
        message = _("It is %(value)s. It is usually from %(low)s to %(high)s.")
        yield key, BillingError(message, value=f"{value:,}", low=f"{low:,}", high=f"{high:,}")


def _table_sets(edition: Edition) -> Iterator[tuple[str, tuple[Table, ...]]]:
    yield "tables", edition.tables
    yield "winter_tables", edition.winter_tables or ()


def _jumps(edition: Edition) -> Found:
    """Tariffs are drawn so that neighbouring tables give about the same charge where they meet."""
    message = _("At %(usage)s m³ this table gives %(own)s yen, but the next gives %(next)s yen.")
    for name, tables in _table_sets(edition):
        for place, pair in enumerate(pairwise(tables)):
            usage = pair[0].up_to or 0
            own, following = (int(table.basic + table.unit_rate * usage) for table in pair)
            if max(own, following) > JUMP * min(own, following):
                values = {"usage": f"{usage:,}", "own": f"{own:,}", "next": f"{following:,}"}
                yield key_of((name, place)), BillingError(message, **values)


def _leaps(before: Edition, edition: Edition) -> Found:
    message = _("It is %(value)s, but was %(before)s in the edition of %(day)s.")
    earlier = _prices(before)
    for identity, (key, value) in _prices(edition).items():
        _key, old = earlier.get(identity, ("", 0))
        if old and max(old, value) >= LEAP * min(old, value):
            values = {"value": f"{value:,}", "before": f"{old:,}", "day": before.starts_on}
            yield key, BillingError(message, **values)


def _prices(edition: Edition) -> dict[tuple[str, ...], tuple[str, Decimal | int]]:
    """Each with its key. A table is known by its name, as its place may change."""
    prices: dict[tuple[str, ...], tuple[str, Decimal | int]] = {
        (name, table.name, price): (key_of((name, place, price)), getattr(table, price))
        for name, tables in _table_sets(edition)
        for place, table in enumerate(tables)
        for price in ("basic", "unit_rate", "flow_basic")
    }
    for name in ("base_price", "step"):
        prices["fuel", name] = f"fuel.{name}", getattr(edition.fuel, name)
    return prices
