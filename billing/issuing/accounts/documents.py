"""Recording drafts as invoices, and sending them once their accounts are cleared."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from billing.contracts.company.models import Company
from billing.documents.delivery.outbox import queue_invoices
from billing.invoicing.drafts import Draft
from billing.invoicing.issuing import store_invoices
from billing.invoicing.models import Invoice
from billing.invoicing.slips.issuing import new_slip
from billing.receivables.debts.models import Debt
from billing.receivables.debts.rows import DebtRow, record_debts
from billing.receivables.ledger.months import require_open
from billing.receivables.ledger.posting import post_invoices
from billing.toolkit.inserting import insert_all, update_rows


class Issued(NamedTuple):
    invoice: Invoice
    draft: Draft
    debt: DebtRow


def record(drafts: Sequence[Draft], company: Company, day: date) -> list[Issued]:
    require_open(day)
    pairs = [*zip(store_invoices(drafts, company, day), drafts, strict=True)]
    post_invoices(pairs)
    return [Issued(*pair, debt) for pair, debt in zip(pairs, record_debts(pairs), strict=True)]


def note_credit(issued: Sequence[Issued], left: Mapping[int, int]) -> None:
    """Fix what each invoice will print as covered. `left` has those that clearing has changed."""
    covered = [
        (debt.id, debt.amount - left[debt.id])
        for _invoice, _draft, debt in issued
        if left.get(debt.id, debt.left) != debt.left
    ]
    update_rows(Debt, ("credit_applied",), covered)


def send(issued: Sequence[Issued], left: Mapping[int, int], company: Company) -> None:
    slips = insert_all(
        new_slip({invoice: amount}, company, invoice.issued_on, invoice.due_on)
        for invoice, _draft, debt in issued
        if not debt.is_collected_by_us and (amount := left.get(debt.id, debt.left))
    )
    queue_invoices(((each.invoice, each.draft) for each in issued), slips)
