"""Recording drafts as invoices, and sending them once their accounts are cleared."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from billing.contracts.company.models import Company
from billing.documents.delivery.outbox import queue_invoices
from billing.documents.delivery.statements import queue_statement
from billing.invoicing.drafts import Draft
from billing.invoicing.issuing import store_invoices
from billing.invoicing.models import Invoice
from billing.invoicing.slips.issuing import Asked, save_slips
from billing.invoicing.slips.models import Slip
from billing.receivables.debts.models import Debt
from billing.receivables.debts.rows import DebtRow, record_debts
from billing.receivables.ledger.months import require_open
from billing.receivables.ledger.posting import post_invoices
from billing.toolkit.inserting import update_rows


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
    """Those of one statement share a slip and a mail."""
    envelopes: dict[object, list[Issued]] = defaultdict(list)
    for each in issued:
        statement = each.draft.details.get("statement")
        envelopes[(each.debt.customer, statement) if statement else each.debt.id].append(each)
    owed = {each.debt.id: left.get(each.debt.id, each.debt.left) for each in issued}
    asked = [
        Asked(amounts, own[0].invoice.due_on)
        for own in envelopes.values()
        if (
            amounts := {
                i: owed[i.pk] for i, _, debt in own if owed[i.pk] and not debt.is_collected_by_us
            }
        )
    ]
    slips: dict[int, Slip] = {}
    for day in {each.newest.issued_on for each in asked}:
        made = save_slips([each for each in asked if each.newest.issued_on == day], company, day)
        slips |= {slip.invoice_id: slip for slip in made}
    queue_invoices((own[0][:2] for own in envelopes.values() if len(own) == 1), slips)
    for own in (own for own in envelopes.values() if len(own) > 1):
        queue_statement([each[:2] for each in own], owed, slips)
