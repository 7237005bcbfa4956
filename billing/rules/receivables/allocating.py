"""A clearing as allocations between documents, each within one customer's own papers.

Issued invoices keep their addressee. So when a debt passes to a new holder, it is credited to the
old one and billed to the new one. Those documents of succession are results, never facts: `moves`
says which are still to be issued, and `allocate` spreads the clearing over them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from billing.rules.receivables.facts import Facts, Money
from billing.rules.receivables.positions import Clearing, Position


class Document(NamedTuple):
    id: int
    customer: int
    total: int
    is_succession: bool = False
    follows: int | None = None  # what it corrects, takes over or releases


class Link(NamedTuple):
    """From a payment or a credit note, to a debt or a refund. With neither, from a write-off."""

    payment: int | None
    credit_note: int | None
    debt: int | None
    refund: int | None = None


class Move(NamedTuple):
    """Bill `customer` this much of a document's debt, or with no document, of a balance."""

    customer: int
    amount: int
    document: int | None = None


@dataclass(slots=True)
class Papers:
    """An account's documents in the order of issue, and those on which staff wrote a debt off."""

    documents: dict[int, Document] = field(default_factory=dict)
    written_off_on: dict[int, int] = field(default_factory=dict)  # by debt
    # A cancelled document and its cancellation meet each other, and are not among `documents`.
    cancelled: dict[Link, int] = field(default_factory=dict)
    replaced_by: dict[int, int] = field(default_factory=dict)

    def debt_of(self, pk: int) -> int:
        """The debt that a document stands for."""
        if pk in self.replaced_by:
            return self.debt_of(self.replaced_by[pk])
        while (document := self.documents.get(pk)) and document.is_succession and document.follows:
            pk = document.follows
        return pk


@dataclass(slots=True)
class Allocated:
    links: dict[Link, int] = field(default_factory=dict)
    left: dict[int, int] = field(default_factory=dict)  # these two by document
    written_off: dict[int, int] = field(default_factory=dict)

    def link(self, money: Money, debt: int | None, refund: int | None, amount: int) -> None:
        payment, note = (None, money.id) if money.is_note else (money.id, None)
        link = Link(payment, note, debt, refund)
        self.links[link] = self.links.get(link, 0) + amount


def allocate(facts: Facts, clearing: Clearing, papers: Papers) -> Allocated:
    """With a transfer, there must be no `moves` left to make.

    What is unmet of a document is always its total, if positive, less the links to it. The reports
    of past days rely on that.
    """
    spreading = facts.transfers and _Spreading(facts, clearing, papers)
    result = spreading.allocated() if spreading else _as_cleared(clearing)
    result.links |= papers.cancelled
    for pk, position in clearing.positions.items():
        # The bill's own settlement went to a written-off estimate, so it no longer meets the bill.
        if more := position.gross - max(position.debt.amount, 0):
            own = Link(None, pk, pk)
            result.links[own] = result.links.get(own, 0) - more
    return result


def _as_cleared(clearing: Clearing) -> Allocated:
    result = Allocated()
    for pk, position in clearing.positions.items():
        for use in position.uses:
            result.link(use.fund.money, pk, None, use.amount)
        if position.unmet:
            (result.written_off if position.written_off_on else result.left)[pk] = position.unmet
    for money, refund, amount in clearing.repaid:
        result.link(money, None, refund, amount)
    return result


def moves(facts: Facts, clearing: Clearing, papers: Papers) -> list[Move]:
    """Debts that their holder has not been billed for. After those, balances that are astray."""
    if not facts.transfers:
        return []
    spreading = _Spreading(facts, clearing, papers)
    return [*spreading.debts_to_move()] or spreading.balances_to_move()


class _Spreading:
    def __init__(self, facts: Facts, clearing: Clearing, papers: Papers) -> None:
        self.facts, self.clearing, self.papers = facts, clearing, papers
        self.documents = papers.documents
        self.chains: dict[int, list[Document]] = defaultdict(list)  # by debt, newest first
        self.gross = {pk: max(each.total, 0) for pk, each in self.documents.items()}
        self.gross |= {pk: position.gross for pk, position in clearing.positions.items()}
        self.room = Counter(self.gross)  # less what has been released
        for pk, document in reversed(self.documents.items()):
            if self.gross[pk]:
                self.chains[papers.debt_of(pk)].append(document)
            elif document.is_succession and document.follows:
                self.room[document.follows] += document.total
        self.unmet = [each for each in clearing.positions.values() if each.unmet]

    def _debtor(self, position: Position) -> int:
        """A write-off stays with whoever it was made for."""
        if position.written_off_on:
            return self.documents[self.papers.written_off_on[position.debt.id]].customer
        return position.holder

    def debts_to_move(self) -> Iterator[Move]:
        for position in self.unmet:
            debtor, chain = self._debtor(position), self.chains[position.debt.id]
            short = position.unmet - sum(self.room[d.id] for d in chain if d.customer == debtor)
            for document in (each for each in chain if each.customer != debtor):
                if (amount := min(short, self.room[document.id])) > 0:
                    short -= amount
                    yield Move(debtor, amount, document.id)

    def balances_to_move(self) -> list[Move]:
        astray: Counter[int] = Counter()  # what each should owe, less what their papers come to
        for position in self.unmet:
            astray[self._debtor(position)] += position.unmet
        for fund in self.clearing.funds:
            astray[fund.holder] -= fund.left
        for document in self.documents.values():
            astray[document.customer] -= document.total
        for money in self.facts.money:
            astray[money.customer] += money.amount
        for refund in self.facts.refunds:
            astray[refund.customer] -= refund.amount - self.clearing.uncovered.get(refund.id, 0)
        return [Move(customer, amount) for customer, amount in sorted(astray.items()) if amount]

    def allocated(self) -> Allocated:
        result, wants = Allocated(), Counter[_Target]()
        for pk, document in self.documents.items():
            wants[_Target(document.customer, pk)] = self.gross[pk]
        for refund in self.facts.refunds:
            met = refund.amount - self.clearing.uncovered.get(refund.id, 0)
            wants[_Target(refund.customer, refund=refund.id)] = met
        for position in self.unmet:
            placed = result.written_off if position.written_off_on else result.left
            for document, amount in self._place(position):
                placed[document.id] = amount
                wants[_Target(document.customer, document.id)] -= amount
        sources = self._sources()
        spare = Counter({key: money.amount for key, money in sources.items()})
        for fund in self.clearing.credit:
            if fund.holder == fund.money.customer:
                spare[_key(fund.money)] -= fund.left
        for key, target, most in self._pairs(sources, wants):
            money = sources[key]
            amount = min(most, spare[key], wants[target])
            if amount > 0 and money.customer == target.customer:
                spare[key] -= amount
                wants[target] -= amount
                result.link(money, target.debt, target.refund, amount)
        return result

    def _place(self, position: Position) -> Iterator[tuple[Document, int]]:
        debtor, amount = self._debtor(position), position.unmet
        chosen = self.papers.written_off_on.get(position.debt.id)
        for document in sorted(self.chains[position.debt.id], key=lambda each: each.id != chosen):
            if document.customer == debtor and (part := min(amount, self.room[document.id])) > 0:
                amount -= part
                yield document, part

    def _sources(self) -> dict[tuple[bool, int], Money]:
        payments = sorted(self.facts.money, key=lambda money: (money.day, money.reference))
        notes = [
            Money(pk, "", document.customer, self.clearing.until, gives, is_note=True)
            for pk, document in self.documents.items()
            if (gives := self.gross[pk] - document.total)
        ]
        return {_key(money): money for money in (*notes, *payments)}

    def _pairs(
        self, sources: Mapping[tuple[bool, int], Money], wants: Mapping["_Target", int]
    ) -> Iterator[tuple[tuple[bool, int], "_Target", int]]:
        """What the clearing joined, then each release with its own debt, then all that is left."""
        for pk, position in self.clearing.positions.items():
            for use in position.uses:
                most = use.amount
                for document in self.chains[pk]:
                    target = _Target(document.customer, document.id)
                    before = wants[target]
                    yield _key(use.fund.money), target, most
                    most -= before - wants[target]
        for money, refund, amount in self.clearing.repaid:
            yield _key(money), _Target(money.customer, refund=refund), amount
        for pk, document in self.documents.items():
            if document.is_succession and document.follows and document.total < 0:
                yield (True, pk), _Target(document.customer, document.follows), -document.total
        for target in [each for each, amount in wants.items() if amount]:
            for key, money in sources.items():
                yield key, target, money.amount


class _Target(NamedTuple):
    customer: int
    debt: int | None = None
    refund: int | None = None


def _key(money: Money) -> tuple[bool, int]:
    return money.is_note, money.id
