"""What each figure of an edition can be, and what it usually is.

Only new editions are held to this. One that is stored opens whatever it says.
"""

from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from pydantic import ValidationError
from pydantic_core import InitErrorDetails

MOST_ITEMS, MOST_DECIMALS = 60, 20

Place = tuple[str | int, ...]


class Bounds(NamedTuple):
    """A figure past `lowest` or `highest` is refused. One past the usual is questioned."""

    lowest: Decimal
    usual_lowest: Decimal
    usual_highest: Decimal
    highest: Decimal


def _bounds(*figures: float) -> Bounds:
    return Bounds(*(Decimal(str(each)) for each in figures))


def _up_to(usual: float, highest: float) -> Bounds:
    return _bounds(0, 0, usual, highest)


FEE, DAYS = _up_to(2_000, 100_000), _up_to(90, 365)
FUEL_PRICE, HEAT = _bounds(0, 10_000, 300_000, 1_000_000), _bounds(10, 35, 105, 150)
WEIGHT, MONTH = _up_to(1.2, 2), _bounds(1, 1, 12, 12)

# By key, without places in lists. Winter tables, options and winter rates go by their like.
BOUNDS = {
    "tax.percent": _bounds(0, 3, 25, 99),
    "tables.up_to": _up_to(100_000, 100_000_000),
    "tables.basic": _up_to(100_000, 100_000_000),
    "tables.unit_rate": _bounds(0, 30, 1_000, 10_000),
    "tables.flow_basic": _up_to(5_000, 100_000),
    "winter_months": MONTH,
    "fuel.base_price": FUEL_PRICE,
    "fuel.lng_weight": WEIGHT,
    "fuel.lpg_weight": WEIGHT,
    "fuel.propane_weight": WEIGHT,
    "fuel.butane_weight": WEIGHT,
    "fuel.step": _bounds(0, 0.03, 0.3, 2),
    "fuel.decimals": _up_to(4, 4),
    "fuel.caps.price": _bounds(1_000, 20_000, 500_000, 10_000_000),
    "discount.yen": _up_to(3_000, 1_000_000),
    "discount.months": MONTH,
    "discount.rate.percent": _bounds(0, 0.3, 30, 100),
    "discount.rate.cap": _bounds(0, 100, 100_000, 100_000_000),
    "proration.regular_up_to_days": _bounds(0, 20, 29, 31),
    "proration.start_or_end_up_to_days": _bounds(0, 20, 31, 62),
    "proration.long_from_days": _bounds(28, 32, 45, 999),
    "proration.outage_from_days": _up_to(7, 365),
    "heat.standard": HEAT,
    "heat.tolerance_percent": _bounds(0, 0.5, 5, 100),
    "supply.lowest_heat": HEAT,
    "supply.pressure_kpa": _bounds(0, 0.4, 10, 10_000),
    "eligibility.needs.watts": _up_to(100_000, 100_000_000),
    "eligibility.minimum_age": _up_to(20, 100),
    "eligibility.adult_age": _bounds(0, 18, 20, 100),
    "ending.notice_working_days": _up_to(30, 365),
    "ending.cooling_off_days": _up_to(30, 365),
    "notices.working_days_before_new_terms": _up_to(60, 365),
    "invoicing.months_after_reading": _up_to(2, 12),
    "invoicing.fees.yen": FEE,
    "invoicing.arrears_fees.reminder": _up_to(1_000, 100_000),
    "invoicing.arrears_fees.cut_off_notice": _up_to(1_000, 100_000),
    "invoicing.arrears_fees.resumption": _up_to(10_000, 1_000_000),
    "invoicing.carry_over.below": _up_to(10_000, 1_000_000),
    "invoicing.cut_off_days_after_reading": _up_to(120, 365),
    "invoicing.other_bill_credit_percent": _up_to(20, 100),
    "late_interest.percent": _up_to(100, 100),  # what is usual depends on `per`
    "late_interest.grace_days": DAYS,
    "late_price.percent": _bounds(0, 1, 10, 100),
    "late_price.early_days": _bounds(0, 7, 60, 999),
    "early_exit_fee": _up_to(20_000, 10_000_000),
    "certificate_fees.payment": FEE,
    "certificate_fees.contract": FEE,
    "deposits.months_of_bills": _up_to(6, 36),
    "deposits.years": _up_to(5, 50),
    "deposits.percent": _up_to(6, 20),
    "deposits.used_days_after_reminder": DAYS,
    "mains_work.company_share.below_mpa": _up_to(10, 100),
    "mains_work.company_share.yen": _up_to(700_000, 100_000_000),
    "mains_work.large_site_cap": _up_to(500_000_000, 10**11),
    "points.percent": _up_to(4, 100),
}


class Figure(NamedTuple):
    place: Place
    value: Decimal
    bounds: Bounds


def key_of(place: Place) -> str:
    """Return a key as people read it, with the items of a list counted from 1."""
    return "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")


def bounds_of(place: Place) -> Bounds | None:
    names = [each for each in place if isinstance(each, str)]
    if names[:1] == ["options"]:
        names[:2] = ["discount"]
    alike = {"winter_tables": "tables", "winter_rate": "rate"}
    return BOUNDS.get(".".join(alike.get(name, name) for name in names))


def figures(content: dict[str, Any]) -> Iterator[Figure]:
    """Yield the numbers among an edition's keys, whether or not it has been validated."""
    for place, value in _walk(content):
        if isinstance(value, int | Decimal | str) and (bounds := bounds_of(place)):
            try:
                number = Decimal(value)
            except InvalidOperation:
                continue
            if not number.is_nan():
                yield Figure(place, number, bounds)


def refuse_impossible(content: dict[str, Any]) -> None:
    """Raise a `ValidationError` that names each figure which no gas tariff could have."""
    faults = list[InitErrorDetails]()

    def fault(kind: str, place: Place, **limits: object) -> None:
        faults.append({"type": kind, "loc": place, "input": None, "ctx": limits})

    for place, value in _walk(content):
        if place and isinstance(value, list | dict) and len(value) > MOST_ITEMS:
            sizes = {"max_length": MOST_ITEMS, "actual_length": len(value)}
            fault("too_long", place, field_type="List", **sizes)
    for place, number, bounds in figures(content):
        if number < bounds.lowest:
            fault("greater_than_equal", place, ge=bounds.lowest)
        elif number > bounds.highest:
            fault("less_than_equal", place, le=bounds.highest)
        elif abs(int(number.as_tuple().exponent)) > MOST_DECIMALS:
            fault("decimal_max_places", place, decimal_places=MOST_DECIMALS)
    if faults:
        raise ValidationError.from_exception_data("Edition", faults)


def _walk(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    yield place, value
    if isinstance(value, dict | list | tuple):
        for step, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _walk(each, (*place, step))
