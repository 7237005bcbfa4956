"""The monthly unit rate: fuel cost adjustment (原料費調整) and the government's subsidy."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.rules.basics.rounding import cut_to_hundred_yen, cut_to_sen, round_to_ten_yen
from billing.rules.basics.tax import tax_factor
from billing.rules.edition import Edition, FuelFormula, Table
from billing.rules.errors import PeriodError
from billing.rules.errors import gettext_noop as _
from billing.rules.sections.values import in_force
from billing.rules.steps import Rounding, Trace


@dataclass(frozen=True, slots=True)
class Fuel:
    """Import prices in yen a tonne, and the subsidy in yen a cubic metre, for a reading month."""

    lng: int
    lpg: int
    subsidy: Decimal = Decimal(0)


def unit_rate(edition: Edition, table: Table, day: date, fuel: Fuel, trace: Trace) -> Decimal:
    """The yen a cubic metre for a period that ends on `day`."""
    distance = _distance_from_base_price(edition.fuel, day, fuel, trace)
    factor = tax_factor(edition.tax_percent(day))
    # The terms cut the resulting rate, not the adjustment. The two differ when prices fall.
    rate = cut_to_sen(table.unit_rate + edition.fuel.step * distance / 100 * factor)
    trace.add(
        "adjusted_rate",
        rate,
        trace.articles.fuel,
        Rounding.CUT_TO_SEN,
        base_rate=table.unit_rate,
        step=edition.fuel.step,
        distance=distance,
        tax_factor=factor,
        adjustment=rate - table.unit_rate,
    )
    if not fuel.subsidy:
        return rate
    if fuel.subsidy > rate:
        message = _("The subsidy of %(subsidy)s yen is more than the unit rate of %(rate)s yen.")
        raise PeriodError(message, subsidy=fuel.subsidy, rate=rate)
    subsidy = cut_to_sen(fuel.subsidy)
    trace.add("subsidised_rate", rate - subsidy, "", rate=rate, subsidy=subsidy)
    return rate - subsidy


def _distance_from_base_price(formula: FuelFormula, day: date, fuel: Fuel, trace: Trace) -> int:
    article = trace.articles.fuel
    lng, lpg = round_to_ten_yen(fuel.lng), round_to_ten_yen(fuel.lpg)
    average = round_to_ten_yen(lng * formula.lng_weight + lpg * formula.lpg_weight)
    trace.add(
        "fuel_average",
        average,
        article,
        Rounding.ROUND_TO_TEN_YEN,
        lng=lng,
        lng_weight=formula.lng_weight,
        lpg=lpg,
        lpg_weight=formula.lpg_weight,
    )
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
    return distance
