"""What a year of gas would cost at today's prices."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.rules.basics.dates import end_of_month, month_of
from billing.rules.basics.rounding import round_to_yen
from billing.rules.edition import Edition
from billing.rules.invoicing.one_offs import other_bill_credit
from billing.rules.period import Period
from billing.rules.pricing import Price, price
from billing.tariffs.pricebook import PriceBook

# Our own rough shape of a household's year, from January, in hundredths of its mean month.
SEASON = (155, 150, 135, 110, 85, 70, 58, 48, 52, 72, 110, 155)


def typical_year(monthly_mean: int) -> list[int]:
    return [round_to_yen(Decimal(monthly_mean * share) / 100) for share in SEASON]


def year_of_prices(
    book: PriceBook, edition: Edition, option: str, usages: Sequence[int], day: date
) -> list[Price]:
    """The twelve months after `day`, from January, at the latest fuel price without a subsidy."""
    fuel = book.latest_fuel(day, edition)
    fuel = fuel and replace(fuel, subsidy=Decimal(0))
    months = sorted((month_of(day, ahead) for ahead in range(1, 13)), key=lambda each: each.month)
    return [
        price(edition, Period(month, end_of_month(month), usage, flow=0), fuel, option)
        for month, usage in zip(months, usages, strict=True)
    ]


def yearly_cost(
    book: PriceBook, edition: Edition, option: str, usages: Sequence[int], day: date
) -> int:
    """Less whatever the gas takes off the bill that it is collected with."""
    charges = (month.charge for month in year_of_prices(book, edition, option, usages, day))
    return sum(charge - other_bill_credit(edition.invoicing, charge) for charge in charges)
