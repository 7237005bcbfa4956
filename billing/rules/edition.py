"""The shape of a tariff edition. docs/tariffs.md describes each key."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from billing.rules.basics.tax import with_tax
from billing.rules.errors import TariffError
from billing.rules.errors import gettext_noop as _
from billing.rules.sections.contract_terms import Appliance, Eligibility, Ending, Notices, Supply
from billing.rules.sections.payment_terms import (
    CertificateFees,
    Deposits,
    Invoicing,
    LateInterest,
    LatePrice,
    MainsWork,
    Method,
    PointRate,
)
from billing.rules.sections.values import (
    Dated,
    Factor,
    Month,
    Rate,
    Section,
    Slug,
    UnitRate,
    Yen,
    in_date_order,
    in_force,
)

FUELS = ("lng", "lpg", "propane", "butane")


class TaxRate(Dated):
    percent: int = Field(gt=0, lt=100)


class FuelCap(Dated):
    price: Yen


class Table(Section):
    name: str = Field(min_length=1, max_length=8)
    up_to: int | None = Field(None, gt=0)
    basic: Rate
    unit_rate: UnitRate
    flow_basic: Rate = Decimal("0.00")  # for each m³/h of contracted flow


def _cover_all_usage(tables: tuple[Table, ...]) -> tuple[Table, ...]:
    limits = [table.up_to for table in tables if table.up_to]
    if len(limits) != len(tables) - 1 or tables[-1].up_to or limits != sorted(set(limits)):
        raise ValueError(_("`up_to` must rise from table to table, and only the last may lack it"))
    return tables


Tables = Annotated[tuple[Table, ...], AfterValidator(_cover_all_usage)]


class FuelFormula(Section):
    base_price: Yen
    lng_weight: Factor = Decimal(0)
    lpg_weight: Factor = Decimal(0)
    propane_weight: Factor = Decimal(0)
    butane_weight: Factor = Decimal(0)
    step: Factor
    decimals: int = Field(2, ge=0, le=4)
    caps: Annotated[tuple[FuelCap, ...], AfterValidator(in_date_order)] = ()

    def __hash__(self) -> int:
        return hash(self.base_price)  # each charge looks it up, and the caps are slow to hash

    @property
    def weights(self) -> dict[str, Decimal]:
        """Of the fuels that count."""
        return {fuel: weight for fuel in FUELS if (weight := getattr(self, f"{fuel}_weight"))}


class Percentage(Section):
    percent: Decimal = Field(gt=0, le=100)
    cap: Yen | None = None
    rounding: Literal["down", "up"] = "down"
    on: Literal["charge", "base_rates"] = "charge"


class Discount(Section):
    name: str
    rate: Percentage | None = None
    winter_rate: Percentage | None = None
    yen: Yen = 0
    needs: tuple[Appliance, ...] = ()
    needs_method: Method | None = None
    lost_if_debit_fails: bool = False
    months: tuple[Month, ...] = ()  # of the reading. None is all of them, as for `tables`
    tables: tuple[str, ...] = ()

    def covers(self, month: int, table: str) -> bool:
        return month in (self.months or (month,)) and table in (self.tables or (table,))

    def is_open_to(self, method: str) -> bool:
        return self.needs_method in (None, method)

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if bool(self.yen) == bool(self.rate or self.winter_rate):
            raise ValueError(_("give either `yen`, or `rate` and `winter_rate`"))
        return self


class Proration(Section):
    regular_up_to_days: int
    start_or_end_up_to_days: int
    long_from_days: int
    outage_from_days: int
    move_out_on_reading_day_is_regular: bool = False


class Heat(Section):
    standard: Decimal = Field(gt=0)
    tolerance_percent: Factor


class Articles(Section):
    """Where the terms state each rule, as printed beside its step."""

    tables: str = ""
    fuel: str = ""
    proration: str = ""
    outage: str = ""
    discount: str = ""
    total: str = ""
    heat: str = ""
    waiver: str = ""
    tax: str = ""


class Edition(Section):
    """One plan's prices and rules, for periods that start on or after `starts_on`."""

    plan: Slug
    name: str
    area: Slug
    area_name: str = Field("", max_length=40)
    starts_on: date
    source: str = Field(min_length=1)
    tax: Annotated[tuple[TaxRate, ...], AfterValidator(in_date_order), Field(min_length=1)]
    totalling: Literal["tax_included", "tax_excluded", "net_prices"]
    tables: Tables
    winter_tables: Tables | None = None
    winter_months: tuple[Month, ...] = ()
    fuel: FuelFormula
    discount: Discount | None = None
    options: dict[Slug, Discount] = {}
    proration: Proration
    heat: Heat
    supply: Supply
    eligibility: Eligibility = Eligibility()
    ending: Ending = Ending()
    notices: Notices = Notices()
    invoicing: Invoicing
    late_interest: LateInterest | None = None
    late_price: LatePrice | None = None
    early_exit_fee: Yen = 0
    certificate_fees: CertificateFees = CertificateFees()
    deposits: Deposits | None = None
    mains_work: MainsWork | None = None
    inner_pipe_work: bool = False
    points: tuple[PointRate, ...] = ()
    articles: Articles = Articles()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.tax[0].since > self.starts_on:
            raise ValueError(_("`tax` has no rate for `starts_on`"))
        if self.discount and self.options:
            raise ValueError(_("a plan has a built-in `discount` or `options`, not both"))
        discounts = [self.discount] if self.discount else self.options.values()
        seasonal = self.winter_tables or any(discount.winter_rate for discount in discounts)
        if seasonal and not self.winter_months:
            raise ValueError(_("winter prices need `winter_months`"))
        if any({*each.tables} - {table.name for table in self.all_tables} for each in discounts):
            raise ValueError(_("a discount's `tables` names a table that the plan lacks"))
        if self.fuel.step and not self.fuel.weights:
            raise ValueError(_("`fuel` needs the weight of at least one fuel"))
        if self.late_interest and self.late_price:
            raise ValueError(_("a plan has `late_interest` or `late_price`, not both"))
        if self.late_price and self.late_price.early_days > (self.invoicing.days_to_pay or 999):
            raise ValueError(_("`early_days` must not be more than the days to pay"))
        return self

    @property
    def has_net_prices(self) -> bool:
        return self.totalling == "net_prices"

    @property
    def all_tables(self) -> tuple[Table, ...]:
        return (*self.tables, *(self.winter_tables or ()))

    @property
    def needs_flow(self) -> bool:
        return any(table.flow_basic for table in self.all_tables)

    def with_tax(self, yen: int, day: date) -> int:
        """What a customer pays for an amount as this edition states it."""
        if not self.has_net_prices:
            return yen
        return with_tax(yen, self.tax_percent(max(day, self.starts_on)))

    def arrears_fee(self, step: str, day: date) -> int:
        """With tax. `step` is a key of `invoicing.arrears_fees`."""
        return self.with_tax(getattr(self.invoicing.arrears_fees, step), day)

    @property
    def general_plan(self) -> str:
        return self.eligibility.general_plan or self.plan

    @property
    def allows_one_statement(self) -> bool:
        """Not if it turns away those who are billed together, or goes on another bill."""
        barring = {"no_consolidated_billing", "no_meters_billed_together"}
        return not (barring & self.eligibility.conditions.keys() or self.invoicing.collected_with)

    def is_winter(self, day: date) -> bool:
        return day.month in self.winter_months

    def tables_on(self, day: date) -> tuple[Table, ...]:
        return self.winter_tables if self.winter_tables and self.is_winter(day) else self.tables

    def tax_percent(self, day: date) -> int:
        if rate := in_force(self.tax, day):
            return rate.percent
        raise TariffError(_("%(plan)s has no tax rate for %(day)s."), plan=self.plan, day=day)

    def require_method(self, method: str) -> None:
        if method not in self.invoicing.methods:
            message = _("%(plan)s is paid by one of: %(methods)s.")
            raise TariffError(message, plan=self.plan, methods=", ".join(self.invoicing.methods))

    def discount_for(self, option: str) -> Discount | None:
        if not option:
            return self.discount
        if option in self.options:
            return self.options[option]
        if not self.options:
            message = _("Unknown option '%(option)s': %(plan)s has no options.")
            raise TariffError(message, option=option, plan=self.plan)
        raise TariffError(
            _("Unknown option '%(option)s': %(plan)s offers %(known)s."),
            option=option,
            plan=self.plan,
            known=", ".join(self.options),
        )
