"""Appending what differs: allocations and write-offs. The open debts and states are overwritten."""

from collections.abc import Iterator, Sequence
from datetime import date

from billing.receivables.accounts import queries
from billing.receivables.accounts.account import State
from billing.receivables.accounts.differences import Difference
from billing.receivables.accounts.models import AccountState
from billing.receivables.debts.models import Debt
from billing.receivables.ledger.months import first_open_day
from billing.receivables.ledger.posting import post_events
from billing.receivables.payments.models import Allocation, WriteOff
from billing.rules.receivables.allocating import Link
from billing.rules.receivables.dating import DatedLink, dated
from billing.toolkit.inserting import insert_all, insert_rows, update_rows

RECALCULATED = "再計算"


def store(differences: Sequence[tuple[Difference, date]]) -> None:
    """Each comes with the day of its cause, before which nothing is posted."""
    if not differences:
        return
    book(
        [made for each, day in differences for made in _write_offs(each, day)],
        [made for each, day in differences for made in _dated_links(each, day)],
    )
    changed = [(pk, *figures) for each, _day in differences for pk, figures in each.open.items()]
    update_rows(Debt, ("left", "bearing_left"), changed)
    states = [
        AccountState(customer_id=pk, **state._asdict())
        for each, _day in differences
        for pk, state in each.states.items()
    ]
    AccountState.objects.bulk_create(
        states, update_conflicts=True, unique_fields=["customer"], update_fields=State._fields
    )


def book(write_offs: Sequence[WriteOff], links: Sequence[DatedLink] = ()) -> None:
    """The write-offs with their allocations, and these other allocations."""
    if not (write_offs or links):
        return
    opens_on = first_open_day()
    own = [(Link(None, None, each.debt_id), each.day, each.amount) for each in write_offs]
    new = [DatedLink(link, max(day, opens_on), amount) for link, day, amount in (*own, *links)]
    posted = dated(new, [*_posted_beside(new)])
    for write_off, (_link, day, _amount) in zip(write_offs, posted, strict=False):
        # The ledger waits with the allocation. The day of a decision is a fact, and stays.
        if day > opens_on and (write_off.is_derived or write_off.amount < 0):
            write_off.day = day
    post_events(insert_all(write_offs))
    ids = (each.pk for each in write_offs)
    rows = [(*link, day, amount, next(ids, None)) for link, day, amount in posted]
    insert_rows(Allocation, (*Link._fields, "posted_on", "amount", "write_off"), rows)


def _posted_beside(links: Sequence[DatedLink]) -> Iterator[DatedLink]:
    payments, notes, debts, _refunds = (
        {*filter(None, ends)} for ends in zip(*(each.link for each in links), strict=True)
    )
    for _pk, *ends, day, amount in queries.allocations(debts, payments, notes):
        yield DatedLink(Link(*ends), day, amount)


def _dated_links(difference: Difference, day: date) -> Iterator[DatedLink]:
    """None is posted before either of its ends."""
    account = difference.account
    refunded_on: dict[int | None, date] = {each.id: each.day for each in account.facts.refunds}
    for link, amount in difference.links.items():
        documents = (account.debts.get(pk or 0) for pk in (link.debt, link.credit_note))
        posted_on = max(
            day,
            account.posted_on.get((not link.payment, link.payment or link.credit_note), day),
            refunded_on.get(link.refund, day),
            *(row.posted_on for row in documents if row),
        )
        yield DatedLink(link, posted_on, amount)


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
