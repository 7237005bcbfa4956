"""The charge for one period. Every gas amount in the product comes from `price`."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.rules.basics.rounding import cut_to_sen, cut_to_yen
from billing.rules.basics.tax import tax_contained, tax_factor
from billing.rules.edition import Edition, Table
from billing.rules.errors import PeriodError
from billing.rules.errors import gettext_noop as _
from billing.rules.fuel import Fuel, unit_rate
from billing.rules.period import MONTH_DAYS, MonthShare, Period, month_share
from billing.rules.receivables.late_price import Surcharge
from billing.rules.steps import Rounding, Step, Trace
from billing.rules.totalling import discount_in_yen, total


@dataclass(frozen=True, slots=True)
class Price:
    """`charge` and `late_charge` include tax. So do their parts, unless the prices are net."""

    edition: Edition
    option: str
    table: str
    basic: Decimal
    unit_rate: Decimal
    volumetric: Decimal
    discount: int
    charge: int
    tax: int
    tax_percent: int
    steps: tuple[Step, ...]
    late_charge: int | None = None  # only under a late price


def price(edition: Edition, period: Period, fuel: Fuel | None, option: str = "") -> Price:
    """Price a period. Without `fuel`, the table's base rate applies, unadjusted."""
    trace = Trace(edition.articles)
    offer = edition.discount_for(option)
    share = month_share(period, edition.proration)
    table = _choose_table(edition, period, share, trace)
    rate = unit_rate(edition, table, period.end, fuel, trace) if fuel else table.unit_rate

    basic = basic_charge(table, share, period.flow, trace)
    volumetric = rate * period.usage
    trace.add("volumetric", volumetric, trace.articles.tables, rate=rate, usage=period.usage)

    discount = 0
    if offer and offer.covers(period.end.month, table.name):
        subtotals = cut_to_yen(basic + volumetric), basic + table.unit_rate * period.usage
        winter = edition.is_winter(period.end)
        discount = discount_in_yen(offer, *subtotals, period.usage, winter=winter, trace=trace)
    charge = total(edition, period.end, basic, volumetric, discount, trace)
    charge = _less_low_heat(edition, period, charge, volumetric, trace)
    if period.waived:
        trace.add("waived", 0, trace.articles.waiver, charge=charge)
        charge = 0

    percent = edition.tax_percent(period.end)
    tax = tax_contained(charge, percent)
    trace.add(
        "tax_contained", tax, trace.articles.tax, Rounding.CUT_TO_YEN, total=charge, percent=percent
    )
    surcharge = Surcharge.under(edition, percent)
    return Price(
        edition=edition,
        option=option,
        table=table.name,
        basic=basic,
        unit_rate=rate,
        volumetric=volumetric,
        discount=discount,
        charge=charge,
        tax=tax,
        tax_percent=percent,
        steps=tuple(trace.steps),
        late_charge=surcharge and charge + surcharge.on(charge),
    )


def table_for(edition: Edition, last_day: date, usage: int, thirtieths: int) -> Table:
    # Cross-multiplied, because the 30-day equivalent is compared unrounded.
    return next(
        table
        for table in edition.tables_on(last_day)
        if table.up_to is None or usage * MONTH_DAYS <= table.up_to * thirtieths
    )


def _choose_table(edition: Edition, period: Period, share: MonthShare, trace: Trace) -> Table:
    table = table_for(edition, period.end, period.usage, share.days)
    season = ""
    if edition.winter_tables:
        season = "winter" if edition.is_winter(period.end) else "other"
    trace.add(
        "table",
        table.name,
        trace.articles.tables,
        usage=period.usage,
        days=share.days,
        season=season,
        base_rate=table.unit_rate,
    )
    return table


def basic_charge(table: Table, share: MonthShare, flow: int | None, trace: Trace) -> Decimal:
    monthly = table.basic
    if table.flow_basic:
        if flow is None:
            raise PeriodError(_("This plan's basic charge needs the contracted flow."))
        monthly += table.flow_basic * flow
        parts = {"fixed": table.basic, "price": table.flow_basic, "flow": flow}
        trace.add("basic_with_flow", monthly, trace.articles.tables, **parts)
    basic = cut_to_sen(monthly * share.days / MONTH_DAYS)
    if share.outage_days:
        trace.add(
            "basic_with_outage" if share.days else "basic_without_supply",
            basic,
            trace.articles.outage,
            Rounding.CUT_TO_SEN,
            monthly=monthly,
            outage_days=share.outage_days,
        )
    elif share.by_length:
        trace.add(
            "basic_prorated",
            basic,
            trace.articles.proration,
            Rounding.CUT_TO_SEN,
            monthly=monthly,
            days=share.days,
        )
    elif not table.flow_basic:
        trace.add("basic", basic, trace.articles.tables)
    return basic


def _less_low_heat(
    edition: Edition, period: Period, charge: int, volumetric: Decimal, trace: Trace
) -> int:
    standard = edition.heat.standard
    lowest_allowed = standard * (100 - edition.heat.tolerance_percent) / 100
    if period.heat is None or period.heat >= lowest_allowed:
        return charge
    if edition.has_net_prices:
        volumetric *= tax_factor(edition.tax_percent(period.end))
    reduced = max(cut_to_yen(charge - volumetric * (standard - period.heat) / standard), 0)
    trace.add(
        "low_heat",
        reduced,
        trace.articles.heat,
        Rounding.CUT_TO_YEN,
        charge=charge,
        volumetric=volumetric,
        standard=standard,
        measured=period.heat,
        reduction=charge - reduced,
    )
    return reduced
