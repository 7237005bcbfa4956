"""What an account's facts give, less what is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from billing.receivables.accounts.account import Account, State
from billing.receivables.accounts.models import AccountState
from billing.rules.receivables.allocating import Link, Move, allocate, moves
from billing.rules.receivables.clearing import clear
from billing.rules.receivables.consequences import Change, bearing_left, changes, charges_due
from billing.rules.receivables.positions import Clearing

K = TypeVar("K")


@dataclass(slots=True)
class Difference:
    account: Account
    clearing: Clearing
    charges: list[Change]
    moves: list[Move]
    # These are only known once no moves are left to make.
    links: dict[Link, int] = field(default_factory=dict)
    write_offs: dict[int, int] = field(default_factory=dict)  # by debt
    open: dict[int, tuple[int, int]] = field(default_factory=dict)  # `left` and `bearing_left`
    states: dict[int, State] = field(default_factory=dict)

    @property
    def left(self) -> dict[int, int]:
        """By how much what is unpaid changes, for each debt where it does."""
        debts = self.account.debts
        found = {pk: left - debts[pk].left for pk, (left, _bearing) in self.open.items()}
        return {pk: amount for pk, amount in found.items() if amount}


def compare(account: Account) -> Difference:
    facts, papers = account.facts, account.papers
    clearing = clear(facts)
    charges = changes(charges_due(facts, clearing), account.raised)
    found = Difference(account, clearing, charges, moves(facts, clearing, papers))
    if found.moves:
        return found
    allocated = allocate(facts, clearing, papers)
    found.links = _less(allocated.links, account.links)
    found.write_offs = _less(allocated.written_off, account.written_off)
    for pk, row in account.debts.items():
        left = allocated.left.get(pk, 0)
        position = (
            clearing.positions.get(papers.debt_of(pk) if facts.transfers else pk) if left else None
        )
        bearing = min(bearing_left(position), left) if position else 0
        if (left, bearing) != (row.left, row.bearing_left):
            found.open[pk] = left, bearing
    for customer, stored in account.states.items():
        if (state := _state(account, clearing, customer)) != stored:
            found.states[customer] = state
    return found


def _less(wanted: Mapping[K, int], stored: Mapping[K, int]) -> dict[K, int]:
    amounts = {key: wanted.get(key, 0) - stored.get(key, 0) for key in {**wanted, **stored}}
    return {key: amount for key, amount in amounts.items() if amount}


def _state(account: Account, clearing: Clearing, customer: int) -> State:
    until = clearing.until
    if account.is_resumed:
        until = max(until, account.states[customer].cleared_until)
    elif clearing.uncovered or (
        account.facts.transfers and not _stands_alone(account, clearing, customer)
    ):
        until = AccountState.NEVER
    credit = [
        [fund.money.is_note, fund.money.id, fund.money.day.isoformat(), fund.left]
        for fund in clearing.credit
        if fund.holder == customer
    ]
    return State(until, credit)


def _stands_alone(account: Account, clearing: Clearing, customer: int) -> bool:
    """The one last holder does, once all that was passed on to them is settled."""
    last = account.states.keys() - {each.former for each in account.facts.transfers}
    owners = {p.debt.customer for p in clearing.positions.values() if p.left and p.holder in last}
    owners |= {fund.money.customer for fund in clearing.credit if fund.holder in last}
    return last == {customer} and owners <= last
