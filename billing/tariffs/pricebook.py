from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_noop as _

from billing.rules.basics.dates import month_of
from billing.rules.catalogue import Catalogue
from billing.rules.edition import Edition, Table
from billing.rules.errors import MissingFuelPriceError
from billing.rules.fuel import Fuel, unit_rate
from billing.rules.period import Period
from billing.rules.pricing import Price, price
from billing.rules.steps import Trace
from billing.tariffs.models import FuelPrice, HeatValue, TariffEdition

_validated: dict[str, Edition] = {}  # by digest


def stored_editions() -> dict[int, Edition]:
    digests = dict(TariffEdition.objects.values_list("pk", "digest"))
    if _validated.keys() >= {*digests.values()}:
        return {pk: _validated[digest] for pk, digest in digests.items()}
    return {
        each.pk: _validated.setdefault(each.digest, Edition.model_validate(each.content))
        for each in TariffEdition.objects.all()
    }


class PriceBook:
    """The stored editions, fuel prices and heat values as they stand now, read once."""

    def __init__(self) -> None:
        self.editions = stored_editions()
        self.catalogue = Catalogue(self.editions.values())
        self._ids = {(each.plan, each.starts_on): pk for pk, each in self.editions.items()}
        fuel = FuelPrice.objects.values_list("month", "lng", "lpg", "subsidy", "propane", "butane")
        self._fuel = {row[0]: Fuel(*row[1:]) for row in fuel}
        heat = HeatValue.objects.values_list("area", "month", "megajoules")
        self._heat = {(area, month): megajoules for area, month, megajoules in heat}
        self._rates: dict[tuple[str, date, Decimal, date], Decimal] = {}

    def try_out(self, editions: Iterable[Edition]) -> None:
        """Price with these too, in place of any stored for their plan and day. None is stored."""
        both = (*self.editions.values(), *editions)
        self.catalogue = Catalogue({(each.plan, each.starts_on): each for each in both}.values())

    @property
    def plan_choices(self) -> list[tuple[str, str]]:
        plans = self.catalogue.plans
        return [(plan, f"{plan} {self.catalogue.editions(plan)[0].name}") for plan in plans]

    def edition_id(self, edition: Edition) -> int:
        return self._ids[edition.plan, edition.starts_on]

    @property
    def areas(self) -> list[str]:
        return sorted({edition.area for edition in self.editions.values()})

    def in_force(self, day: date) -> list[Edition]:
        """Each plan's edition for a period that starts on `day`, if it has one yet."""
        plans = (
            plan
            for plan in self.catalogue.plans
            if self.catalogue.editions(plan)[-1].starts_on <= day
        )
        return [self.catalogue.edition(plan, day) for plan in plans]

    @property
    def fuel_months(self) -> list[date]:
        return sorted(self._fuel)

    def latest_fuel(self, day: date, edition: Edition | None = None) -> Fuel | None:
        """With an edition, of the latest month that has every fuel which it weighs."""
        known = [
            month
            for month, fuel in self._fuel.items()
            if month <= day and not (edition and fuel.lacks(edition.fuel))
        ]
        return self._fuel[max(known)] if known else None

    def fuel(self, day: date) -> Fuel:
        try:
            return self._fuel[month_of(day)]
        except KeyError:
            message = _("There is no fuel price for %(month)s.")
            raise MissingFuelPriceError(message, month=f"{day:%Y-%m}") from None

    def unit_rate(self, edition: Edition, table: Table, read_on: date) -> Decimal:
        key = edition.plan, edition.starts_on, table.unit_rate, read_on
        if key not in self._rates:
            trace = Trace(edition.articles)
            self._rates[key] = unit_rate(edition, table, read_on, self.fuel(read_on), trace)
        return self._rates[key]

    def price(self, plan: str, period: Period, option: str = "") -> Price:
        edition = self.catalogue.edition(plan, period.start)
        if period.heat is None and (heat := self._heat.get((edition.area, month_of(period.end)))):
            period = replace(period, heat=heat)
        return price(edition, period, self.fuel(period.end), option)
