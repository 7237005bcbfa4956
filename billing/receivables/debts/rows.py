"""Debts as rows, and as the facts that the rules take."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from billing.invoicing.drafts import Draft
from billing.invoicing.late_prices import early_until
from billing.invoicing.models import Invoice, LineKind
from billing.receivables.debts.models import Debt
from billing.receivables.ledger.months import first_open_day
from billing.rules.edition import Edition
from billing.rules.receivables import facts
from billing.rules.receivables.consequences import FOR_PAYING_LATE, bearing_in
from billing.rules.receivables.late_price import Surcharge
from billing.rules.sections.payment_terms import GAS_KINDS, LateInterest, Method
from billing.toolkit.inserting import insert_rows

# What the terms say is paid in the order that it arose.
PAID_IN_ORDER = frozenset({*GAS_KINDS, *FOR_PAYING_LATE, LineKind.OPENING.value})


class DebtRow(NamedTuple):
    """A `Debt`. There are too many to make them as records."""

    id: int
    invoice: int
    follows: int | None
    customer: int
    contract: int
    edition: int
    reference: str
    day: date
    posted_on: date
    due_on: date
    amount: int
    parts: dict[str, int]
    tax_percent: int
    is_collected_by_us: bool
    slip_fee: int
    left: int
    bearing_left: int
    early_until: date | None

    @property
    def is_succession(self) -> bool:
        return LineKind.SUCCESSION in self.parts

    @property
    def is_plain(self) -> bool:
        """Whether it leaves every earlier debt as it was."""
        is_new = not (self.follows or self.is_succession or LineKind.ADJUSTMENT in self.parts)
        return is_new and self.amount >= 0

    def terms(self, editions: Mapping[int, Edition]) -> LateInterest | None:
        return editions[self.edition].late_interest

    def as_fact(self, amount: int, bearing: int, edition: Edition, ours_until: date) -> facts.Debt:
        return facts.Debt(
            self.id,
            self.reference,
            self.customer,
            self.contract,
            self.day,
            self.due_on,
            amount,
            bearing,
            self.tax_percent,
            edition.late_interest,
            has_gas=("adjustment" if self.follows else "gas") in self.parts,
            is_paid_in_order=not PAID_IN_ORDER.isdisjoint(self.parts),
            ours_until=ours_until,
            increases=self.follows,
            slip_fee=self.slip_fee,
            surcharge=Surcharge.under(edition, self.tax_percent),
            early_until=self.early_until or date.max,
        )


def record_debts(issued: Iterable[tuple[Invoice, Draft]]) -> list[DebtRow]:
    """Each is stored as wholly unpaid, until its account is cleared."""
    opens_on = first_open_day()
    rows = [_row(invoice, draft, max(invoice.issued_on, opens_on)) for invoice, draft in issued]
    insert_rows(Debt, DebtRow._fields, rows)
    return rows


def _row(invoice: Invoice, draft: Draft, posted_on: date) -> DebtRow:
    parts: dict[str, int] = {}
    lines = draft.owed_as or draft.lines
    for line in lines:
        parts[str(line.kind)] = parts.get(line.kind, 0) + line.amount
    gas = next((line for line in lines if line.kind in GAS_KINDS), lines[0])
    left = max(invoice.total, 0)
    return DebtRow(
        invoice.pk,
        invoice.pk,
        invoice.corrects_id or invoice.succeeds_id,
        invoice.customer_id,
        invoice.contract_id,
        invoice.edition_id,
        str(invoice),
        invoice.issued_on,
        posted_on,
        invoice.due_on,
        invoice.total,
        parts,
        gas.tax_percent,
        is_collected_by_us=draft.method is not Method.SLIP or bool(invoice.collected_with),
        slip_fee=draft.slip_fee,
        left=left,
        bearing_left=max(min(bearing_in(parts, draft.edition.late_interest), left), 0),
        early_until=early_until(invoice),
    )
