"""The sections of an edition that are about paying. docs/tariffs.md describes each key."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Literal

from pydantic import Field

from billing.rules.sections.values import Days, Factor, Section, Yen

GAS_KINDS = ("gas", "adjustment")
OtherKinds = tuple[Literal["service", "late_interest", "debit_clawback"], ...]
PointCondition = Literal["electricity", "d_card", "pays_by_d_card", "paired_line", "registered"]


class Method(StrEnum):
    """How a customer pays."""

    SLIP = "slip"
    DEBIT = "debit"
    CARD = "card"
    CARRIER = "carrier"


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
    also_counts: OtherKinds = ()


class Invoicing(Section):
    methods: tuple[Method, ...] = Field(min_length=1)
    until_set_up: Literal["previous_method", "slip"] = "previous_method"
    months_after_reading: int = Field(ge=0, le=12)
    due: Literal["company_day", "day_30_after_reading", "end_of_next_month"]
    fees: tuple[Fee, ...] = ()
    carry_over: CarryOver | Literal["never"]
    one_offs: Literal["own_slip", "next_invoice"] = "own_slip"
    cut_off_days_after_reading: Days = 0
    collected_with: str = ""
    other_bill_credit_percent: Factor = Decimal(0)


class LateInterest(Section):
    percent: Factor
    per: Literal["day", "year"]
    until: Literal["day_of_payment", "day_before_payment"]
    grace_days: Days
    also_on: OtherKinds = ()


class CertificateFees(Section):
    payment: Yen = 0
    contract: Yen = 0


class Deposits(Section):
    months_of_bills: int = Field(gt=0)
    years: int = Field(gt=0)
    percent: Factor
    used_days_after_reminder: Days


class CompanyShare(Section):
    below_mpa: Factor
    yen: Yen  # for each m³ an hour of meter capacity


class MainsWork(Section):
    company_share: tuple[CompanyShare, ...] = Field(min_length=1)
    large_site_cap: Yen


class PointRate(Section):
    needs: tuple[PointCondition, ...]
    percent: Factor
