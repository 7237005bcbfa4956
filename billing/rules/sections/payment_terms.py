"""The sections of an edition that are about paying. docs/tariffs.md describes each key."""

import re
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from billing.rules.errors import gettext_noop as _
from billing.rules.sections.values import Days, Factor, Section, Yen

GAS_KINDS = ("gas", "adjustment")
OtherKinds = tuple[Literal["service", "late_interest", "late_surcharge", "debit_clawback"], ...]
PointCondition = Literal["electricity", "d_card", "pays_by_d_card", "paired_line", "registered"]
DAY_AFTER_READING = r"^day_([1-9][0-9]{0,2})_after_reading$"


def _names_a_due_day(due: object) -> object:
    if due not in ("company_day", "end_of_next_month") and not re.fullmatch(
        DAY_AFTER_READING, str(due)
    ):
        raise ValueError(
            _("give company_day, end_of_next_month, or a day like day_50_after_reading")
        )
    return due


Due = Annotated[
    Literal["company_day", "day_30_after_reading", "end_of_next_month"]
    | Annotated[str, Field(pattern=DAY_AFTER_READING)],
    BeforeValidator(_names_a_due_day),
]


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


class ArrearsFees(Section):
    reminder: Yen = 0
    cut_off_notice: Yen = 0
    resumption: Yen = 0


class Invoicing(Section):
    methods: tuple[Method, ...] = Field(min_length=1)
    until_set_up: Literal["previous_method", "slip"] = "previous_method"
    months_after_reading: int = Field(ge=0, le=12)
    due: Due
    fees: tuple[Fee, ...] = ()
    arrears_fees: ArrearsFees = ArrearsFees()
    carry_over: CarryOver | Literal["never"]
    one_offs: Literal["own_slip", "next_invoice"] = "own_slip"
    cut_off_days_after_reading: Days = 0
    collected_with: str = ""
    other_bill_credit_percent: Factor = Decimal(0)

    @property
    def days_to_pay(self) -> int | None:
        """From the reading, unless the due day is a day of the month."""
        found = re.fullmatch(DAY_AFTER_READING, self.due)
        return int(found[1]) if found else None


class LateInterest(Section):
    percent: Factor
    per: Literal["day", "year"]
    until: Literal["day_of_payment", "day_before_payment"]
    grace_days: Days
    also_on: OtherKinds = ()


class LatePrice(Section):
    """The ordinary charge is the early price (早収). Later it costs `percent` more (遅収)."""

    percent: Decimal = Field(gt=0, le=100)
    early_days: int = Field(gt=0, lt=1000)
    counted_from: Literal["reading", "issue"] = "reading"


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
