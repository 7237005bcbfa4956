"""Pricing cases that belong to no contract."""

from dataclasses import replace

from django.utils.translation import gettext_noop as _

from billing.rules.edition import FUELS, Edition
from billing.rules.errors import MissingFuelPriceError, PeriodError
from billing.rules.fuel import Fuel
from billing.rules.period import Outage, Period, PeriodKind
from billing.rules.pricing import Price, price
from billing.tariffs.columns import (
    BUTANE,
    FLOW,
    LNG,
    LPG,
    OPTION,
    PLAN,
    PROPANE,
    SUBSIDY,
    USAGE,
    edition_of_row,
)
from billing.tariffs.models import HEAT_RANGE
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Values

PERIOD_KINDS = {
    "regular": "regular 定例 通常",
    "start": "start 開始",
    "end": "end 終了",
    "delayed": "delayed 当社都合",
}
COLUMNS = (
    PLAN,
    OPTION,
    Column("start", dates.day, "開始日 期間開始日 初日"),
    Column("end", dates.day, "終了日 期間終了日 末日 検針日"),
    USAGE,
    Column("period", cells.Choice(PERIOD_KINDS), "期間区分 期間種別", default="regular"),
    replace(LNG, default=None),
    replace(LPG, default=None),
    replace(SUBSIDY, default=None),
    Column("outage_days", cells.whole(0, 366), "供給中止日数 中止日数", default=0),
    Column("heat", cells.number(*HEAT_RANGE), "熱量 平均熱量", default=None),
    PROPANE,
    BUTANE,
    FLOW,
)


def quote(book: PriceBook, values: Values, *, at_base_rates: bool = False) -> Price:
    """Price one row of `COLUMNS`, or raise a RowError."""
    edition = edition_of_row(book.catalogue, values, "start")
    period = _period(values)
    try:
        fuel = None if at_base_rates else _fuel(book, edition, values)
        return price(edition, period, fuel, values["option"])
    except MissingFuelPriceError as error:
        raise RowError("end", error) from error
    except PeriodError as error:
        if period.flow is None and edition.needs_flow:
            raise RowError("flow", error) from error
        raise RowError("outage_days" if period.outages else "subsidy", error) from error


def _period(values: Values) -> Period:
    delayed, lost = values["period"] == "delayed", values["outage_days"]
    try:
        return Period(
            start=values["start"],
            end=values["end"],
            usage=values["usage"],
            kind=PeriodKind.REGULAR if delayed else PeriodKind(values["period"]),
            delayed_by_company=delayed,
            outages=(Outage(lost, lost),) if lost else (),
            heat=values["heat"],
            flow=values["flow"],
        )
    except PeriodError as error:
        raise RowError("end", error) from error


def _fuel(book: PriceBook, edition: Edition, values: Values) -> Fuel:
    fuel, subsidy = Fuel(**{name: values[name] for name in FUELS}), values["subsidy"]
    lacking = fuel.lacks(edition.fuel)
    if lacking and fuel.prices:
        message = _("Give the price of each fuel that the plan weighs (%(fuels)s), or of none.")
        raise RowError(lacking[0], CellError(message, fuels=", ".join(edition.fuel.weights)))
    if not fuel.prices:
        fuel = book.fuel(values["end"])
    return fuel if subsidy is None else replace(fuel, subsidy=subsidy)
