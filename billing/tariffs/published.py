"""The rates that the terms require us to publish, and examples priced with them."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.rules.basics.dates import end_of_month, month_of
from billing.rules.edition import Edition, Table
from billing.rules.errors import BillingError
from billing.rules.fuel import unit_rate
from billing.rules.period import Period
from billing.rules.pricing import Price, price
from billing.rules.steps import Trace
from billing.tariffs.pricebook import PriceBook

QUICK_USAGES = (0, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150, 200, 300, 500)


@dataclass(frozen=True)
class MonthRates:
    month: date
    rates: list[tuple[Table, Decimal]]  # after the fuel adjustment and the subsidy
    subsidy: Decimal


def _edition_for(book: PriceBook, plan: str, month: date) -> Edition:
    """That of a usual period that is read in the month, and so began in the month before."""
    first = book.catalogue.editions(plan)[-1].starts_on
    began = month_of(month, -1).replace(day=15)
    return book.catalogue.edition(plan, first if began < first <= end_of_month(month) else began)


def month_rates(book: PriceBook, plan: str, month: date) -> MonthRates | None:
    """None until the month's fuel price is entered."""
    try:
        edition, fuel = _edition_for(book, plan, month), book.fuel(month)
        trace = Trace(edition.articles)
        rates = [
            (table, unit_rate(edition, table, month, fuel, trace))
            for table in edition.tables_on(month)
        ]
    except BillingError:
        return None
    return MonthRates(month, rates, fuel.subsidy)


def example(
    book: PriceBook, plan: str, option: str, month: date, usage: int, flow: int = 0
) -> Price | None:
    try:
        edition = _edition_for(book, plan, month)
        return price_of_month(book, edition, option, month, usage, flow)
    except BillingError:
        return None


def price_of_month(
    book: PriceBook, edition: Edition, option: str, month: date, usage: int, flow: int | None = 0
) -> Price:
    """Of an ordinary period that is read in the month."""
    period = Period(month, end_of_month(month), usage, flow=flow)
    return price(edition, period, book.fuel(month), option)
