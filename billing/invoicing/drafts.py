"""Invoices before they have numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from billing.contracts.models import Contract
from billing.invoicing.charges import OLD_ESTIMATES
from billing.invoicing.dossier import Dossier, PricedPeriod
from billing.invoicing.models import Charge, Extra, Invoice, LineKind
from billing.rules.edition import Edition
from billing.rules.invoicing import schedule
from billing.rules.sections.payment_terms import Method


@dataclass(frozen=True, slots=True)
class DraftLine:
    kind: str
    description: str
    amount: int
    tax_percent: int
    charge: Charge | None = None
    extra: Extra | None = None


@dataclass(frozen=True, slots=True)
class Draft:
    dossier: Dossier
    edition: Edition
    arose_on: date
    due_on: date
    method: Method
    lines: list[DraftLine]
    details: dict[str, Any] = field(default_factory=dict)
    corrects: Invoice | None = None
    succeeds: Invoice | None = None
    stands_alone: bool = False  # paid to us directly, even if the gas goes on another bill
    slip_fee: int = 0  # what its slip costs. It is left out of the lines if credit pays the bill
    owed_as: Sequence[DraftLine] = ()  # for interest, if not as its lines

    @property
    def contract(self) -> Contract:
        return self.dossier.contract

    @property
    def collected_with(self) -> str:
        return "" if self.stands_alone else self.edition.invoicing.collected_with

    @property
    def total(self) -> int:
        return sum(line.amount for line in self.lines)


def charge_lines(priced: PricedPeriod) -> list[DraftLine]:
    """Its own line, and one for what it changes in the old system's estimates."""
    charge, lines = priced.charge, [_charge_line(priced)]
    settled = charge.replaces.metering.get(OLD_ESTIMATES, 0) if charge.replaces else 0
    if difference := charge.metering.get(OLD_ESTIMATES, 0) - settled:
        name = "推定でご請求したガス料金の精算"
        lines.append(DraftLine(LineKind.ADJUSTMENT, name, difference, priced.price.tax_percent))
    return lines


def _charge_line(priced: PricedPeriod) -> DraftLine:
    """The line for a new charge, or for the difference if it replaces an invoiced one."""
    charge, percent = priced.charge, priced.price.tax_percent
    name = f"ガス料金 {charge.end.year}年{charge.end.month}月検針分"
    if charge.replaces is None:
        name += "（推定）" if charge.is_estimate else ""
        return DraftLine(LineKind.GAS, name, charge.amount, percent, charge)
    difference = charge.amount - charge.replaces.amount
    return DraftLine(LineKind.ADJUSTMENT, f"{name}の精算", difference, percent, charge)


def extra_line(extra: Extra) -> DraftLine:
    return DraftLine(extra.kind, extra.description, extra.amount, extra.tax_percent, extra=extra)


def fee_lines(edition: Edition, payer: schedule.Payer, day: date) -> list[DraftLine]:
    return [
        DraftLine(fee.kind, fee.name, fee.yen, edition.tax_percent(day))
        for fee in schedule.fees(edition, payer, day)
    ]
