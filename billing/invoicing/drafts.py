"""Invoices before they have numbers."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from billing.contracts.models import Contract
from billing.invoicing.dossier import PricedPeriod
from billing.invoicing.models import Charge, Invoice, InvoiceLine
from billing.rules.edition import Method


@dataclass(frozen=True, slots=True)
class DraftLine:
    kind: str
    description: str
    amount: int
    tax_percent: int
    charge: Charge | None = None


@dataclass(frozen=True, slots=True)
class Draft:
    contract: Contract
    due_on: date
    method: Method
    lines: list[DraftLine]
    details: dict[str, Any]
    corrects: Invoice | None = None

    @property
    def total(self) -> int:
        return sum(line.amount for line in self.lines)


def charge_line(priced: PricedPeriod) -> DraftLine:
    """The line for a new charge, or for the difference if it replaces an invoiced one."""
    charge, percent = priced.charge, priced.price.tax_percent
    name = f"ガス料金 {charge.end.year}年{charge.end.month}月検針分"
    if charge.replaces is None:
        name += "（推定）" if charge.is_estimate else ""
        return DraftLine(InvoiceLine.Kind.GAS, name, charge.amount, percent, charge)
    difference = charge.amount - charge.replaces.amount
    return DraftLine(InvoiceLine.Kind.ADJUSTMENT, f"{name}の精算", difference, percent, charge)
