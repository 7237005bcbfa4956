"""The shape of a tariff edition. docs/tariffs.md describes each key."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from itertools import pairwise
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from billing.rules.errors import TariffError
from billing.rules.errors import gettext_noop as _
from billing.rules.rounding import cut_to_sen

Yen = Annotated[int, Field(ge=0)]
Rate = Annotated[Decimal, Field(ge=0, decimal_places=2), AfterValidator(cut_to_sen)]
Factor = Annotated[Decimal, Field(ge=0)]
Slug = Annotated[str, Field(pattern=r"^[a-z0-9]+(-[a-z0-9]+)*$", max_length=60)]


class Method(StrEnum):
    """How a customer pays."""

    SLIP = "slip"
    DEBIT = "debit"
    CARD = "card"
    CARRIER = "carrier"


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Dated(Section):
    since: date


class TaxRate(Dated):
    percent: int = Field(gt=0, lt=100)


class FuelCap(Dated):
    price: Yen


DatedT = TypeVar("DatedT", bound=Dated)


def _in_date_order(values: tuple[DatedT, ...]) -> tuple[DatedT, ...]:
    if any(earlier.since >= later.since for earlier, later in pairwise(values)):
        raise ValueError("list these in order of `since`")
    return values


def in_force(values: Sequence[DatedT], day: date) -> DatedT | None:
    return next((value for value in reversed(values) if value.since <= day), None)


class Table(Section):
    name: str = Field(min_length=1, max_length=8)
    up_to: int | None = Field(None, gt=0)
    basic: Rate
    unit_rate: Rate


def _cover_all_usage(tables: tuple[Table, ...]) -> tuple[Table, ...]:
    limits = [table.up_to for table in tables if table.up_to]
    if len(limits) != len(tables) - 1 or tables[-1].up_to or limits != sorted(set(limits)):
        raise ValueError("`up_to` must rise from table to table, and only the last may lack it")
    return tables


Tables = Annotated[tuple[Table, ...], AfterValidator(_cover_all_usage)]


class FuelFormula(Section):
    base_price: Yen
    lng_weight: Factor
    lpg_weight: Factor
    step: Factor
    caps: Annotated[tuple[FuelCap, ...], AfterValidator(_in_date_order)] = ()


class Percentage(Section):
    percent: Decimal = Field(gt=0, le=100)
    cap: Yen


class Discount(Section):
    name: str
    rate: Percentage | None = None
    winter_rate: Percentage | None = None
    yen: Yen = 0
    needs_method: Method | None = None

    def is_open_to(self, method: str) -> bool:
        return self.needs_method in (None, method)

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if bool(self.yen) == bool(self.rate or self.winter_rate):
            raise ValueError("give either `yen`, or `rate` and `winter_rate`")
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


class Fee(Section):
    kind: Literal["issue_fee", "handling_fee"]
    name: str
    yen: Yen
    methods: tuple[Method, ...]
    methods_with_paper_notice: tuple[Method, ...] = ()
    since: date = date.min


class CarryOver(Section):
    rule: Literal["odd_invoice_month", "until_next_reading"]
    methods: tuple[Method, ...]
    below: Yen | Literal["company_setting"]


class Invoicing(Section):
    methods: tuple[Method, ...] = Field(min_length=1)
    months_after_reading: int = Field(ge=0, le=12)
    due: Literal["company_day", "day_30_after_reading", "end_of_next_month"]
    fees: tuple[Fee, ...] = ()
    carry_over: CarryOver | Literal["never"]
    collected_with: str = ""


class Articles(Section):
    """Where the terms state each rule, as printed beside its step."""

    tables: str
    fuel: str
    proration: str
    outage: str
    discount: str = ""
    total: str
    heat: str
    waiver: str
    tax: str


class Edition(Section):
    """One plan's prices and rules, for periods that start on or after `starts_on`."""

    plan: Slug
    name: str
    area: Slug
    starts_on: date
    source: str = Field(min_length=1)
    tax: Annotated[tuple[TaxRate, ...], AfterValidator(_in_date_order), Field(min_length=1)]
    totalling: Literal["tax_included", "tax_excluded"]
    tables: Tables
    winter_tables: Tables | None = None
    winter_months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()
    fuel: FuelFormula
    discount: Discount | None = None
    options: dict[Slug, Discount] = {}
    proration: Proration
    heat: Heat
    invoicing: Invoicing
    articles: Articles

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.tax[0].since > self.starts_on:
            raise ValueError("`tax` has no rate for `starts_on`")
        if self.discount and self.options:
            raise ValueError("a plan has a built-in `discount` or `options`, not both")
        discounts = [self.discount] if self.discount else self.options.values()
        seasonal = self.winter_tables or any(discount.winter_rate for discount in discounts)
        if seasonal and not self.winter_months:
            raise ValueError("winter prices need `winter_months`")
        return self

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
