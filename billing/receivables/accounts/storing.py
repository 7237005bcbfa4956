"""Appending what differs: allocations and write-offs. The open debts and states are overwritten."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from billing.receivables.accounts.account import State
from billing.receivables.accounts.differences import Difference
from billing.receivables.accounts.models import AccountState
from billing.receivables.debts.models import Debt
from billing.receivables.ledger.months import first_open_day
from billing.receivables.ledger.posting import post_events
from billing.receivables.payments.models import Allocation, WriteOff
from billing.rules.receivables.allocating import Link
from billing.toolkit.inserting import insert_all, insert_rows, replace_rows, update_rows

RECALCULATED = "再計算"


def store(differences: Sequence[tuple[Difference, date]]) -> None:
    """Each comes with the day of its cause, before which nothing is posted."""
    if not differences:
        return
    opens_on = first_open_day()
    rows = [row for each, day in differences for row in _allocations(each, max(day, opens_on))]
    insert_rows(Allocation, (*Link._fields, "posted_on", "amount"), rows)
    book_write_offs([made for each, day in differences for made in _write_offs(each, day)])
    changed = [(pk, *figures) for each, _day in differences for pk, figures in each.open.items()]
    update_rows(Debt, ("left", "bearing_left"), changed)
    states = [(pk, *state) for each, _day in differences for pk, state in each.states.items()]
    replace_rows(AccountState, ("customer", *State._fields), states)


def book_write_offs(write_offs: Sequence[WriteOff]) -> None:
    if write_offs:
        post_events(insert_all(write_offs))
        opens_on = first_open_day()
        rows = [(w.debt_id, w.pk, max(w.day, opens_on), w.amount) for w in write_offs]
        insert_rows(Allocation, ("debt", "write_off", "posted_on", "amount"), rows)


def _allocations(difference: Difference, day: date) -> Iterator[tuple[Any, ...]]:
    """None is posted before either of its ends, or before an allocation that it undoes."""
    account = difference.account
    refunded_on: dict[int | None, date] = {each.id: each.day for each in account.facts.refunds}
    for link, amount in difference.links.items():
        documents = (account.debts.get(pk or 0) for pk in (link.debt, link.credit_note))
        posted_on = max(
            day,
            account.linked_on.get(link, day),
            account.posted_on.get(link.payment, day),
            refunded_on.get(link.refund, day),
            *(row.posted_on for row in documents if row),
        )
        yield *link, posted_on, amount


def _write_offs(difference: Difference, day: date) -> Iterator[WriteOff]:
    account = difference.account
    for pk, amount in difference.write_offs.items():
        decided_on = difference.clearing.positions[account.papers.debt_of(pk)].written_off_on
        yield WriteOff(
            debt=Debt.objects.get(pk=pk),
            day=max(day, decided_on or day, account.debts[pk].posted_on),
            amount=amount,
            reason=RECALCULATED,
            is_derived=True,
        )
