"""The monthly unit rate: fuel cost adjustment (原料費調整) and the government's subsidy."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache

from billing.rules.basics.rounding import (
    cut_to_decimals,
    cut_to_hundred_yen,
    cut_to_sen,
    round_to_ten_yen,
    round_up_to_sen,
)
from billing.rules.basics.tax import tax_factor
from billing.rules.edition import FUELS, Articles, Edition, FuelFormula, Table
from billing.rules.errors import MissingFuelPriceError, PeriodError
from billing.rules.errors import gettext_noop as _
from billing.rules.sections.values import in_force
from billing.rules.steps import Rounding, Step, Trace

SEN_DECIMALS = 2


@dataclass(frozen=True, slots=True)
class Fuel:
    """Import prices in yen a tonne, and the subsidy in yen a cubic metre, for a reading month."""

    lng: int | None
    lpg: int | None
    subsidy: Decimal = Decimal(0)
    propane: int | None = None
    butane: int | None = None

    @property
    def prices(self) -> dict[str, int]:
        """Those that are known."""
        return {name: price for name in FUELS if (price := getattr(self, name)) is not None}

    def lacks(self, formula: FuelFormula) -> list[str]:
        return [name for name in formula.weights if getattr(self, name) is None]


def unit_rate(edition: Edition, table: Table, day: date, fuel: Fuel, trace: Trace) -> Decimal:
    """The yen a cubic metre for a period that ends on `day`."""
    formula, factor = edition.fuel, tax_factor(edition.tax_percent(day))
    distance, steps = _distance_from_base_price(formula, day, fuel, trace.articles.fuel)
    trace.steps += steps
    taxed: dict[str, Decimal] = {} if edition.has_net_prices else {"tax_factor": factor}
    finer: dict[str, int] = (
        {} if formula.decimals == SEN_DECIMALS else {"decimals": formula.decimals}
    )
    # The terms cut the resulting rate, not the adjustment. The two differ when prices fall.
    exact = table.unit_rate + formula.step * distance / 100 * taxed.get("tax_factor", 1)
    rate = cut_to_decimals(exact, formula.decimals)
    trace.add(
        "adjusted_rate",
        rate,
        trace.articles.fuel,
        Rounding.CUT_TO_DECIMALS if finer else Rounding.CUT_TO_SEN,
        base_rate=table.unit_rate,
        step=formula.step,
        distance=distance,
        **taxed,
        adjustment=rate - table.unit_rate,
        **finer,
    )
    if not fuel.subsidy:
        return rate
    subsidy = cut_to_sen(fuel.subsidy)
    if edition.has_net_prices:
        subsidy = round_up_to_sen(subsidy / factor)
        trace.add(
            "net_subsidy", subsidy, "", Rounding.UP_TO_SEN, gross=fuel.subsidy, tax_factor=factor
        )
    if subsidy > rate:
        message = _("The subsidy of %(subsidy)s yen is more than the unit rate of %(rate)s yen.")
        raise PeriodError(message, subsidy=fuel.subsidy, rate=rate)
    trace.add("subsidised_rate", rate - subsidy, "", rate=rate, subsidy=subsidy)
    return rate - subsidy


@lru_cache(1000)  # it is the same for all whose meters are read on one day
def _distance_from_base_price(
    formula: FuelFormula, day: date, fuel: Fuel, article: str
) -> tuple[int, tuple[Step, ...]]:
    trace, weights = Trace(Articles()), formula.weights
    if lacking := fuel.lacks(formula):
        message = _("There is no price of %(fuels)s for %(month)s.")
        raise MissingFuelPriceError(message, fuels=", ".join(lacking), month=f"{day:%Y-%m}")
    exact, inputs = Decimal(0), dict[str, Decimal | int]()
    for name, price in fuel.prices.items():  # all, so that other plans can price the month again
        inputs[name] = round_to_ten_yen(price)
        if name in weights:
            inputs[f"{name}_weight"] = weights[name]
            exact += inputs[name] * weights[name]
    average = round_to_ten_yen(exact)
    trace.add("fuel_average", average, article, Rounding.ROUND_TO_TEN_YEN, **inputs)
    cap = in_force(formula.caps, day)
    if cap and average > cap.price:
        trace.add("fuel_cap", cap.price, article, average=average)
        average = cap.price
    distance = cut_to_hundred_yen(average - formula.base_price)
    trace.add(
        "fuel_distance",
        distance,
        article,
        Rounding.CUT_TO_HUNDRED_YEN,
        average=average,
        base_price=formula.base_price,
    )
    return distance, tuple(trace.steps)
