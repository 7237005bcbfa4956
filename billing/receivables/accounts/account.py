"""One account in memory: its facts, and the results that are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from billing.receivables.debts.rows import DebtRow
from billing.rules.receivables.allocating import Link, Papers
from billing.rules.receivables.consequences import Raised
from billing.rules.receivables.facts import Facts


class State(NamedTuple):
    """An `AccountState`."""

    cleared_until: date
    credit: list[list[Any]]
    is_reviewed: bool = True

    def credit_before(self, day: date) -> int:
        return sum(yen for _is_note, _id, paid_on, yen in self.credit if paid_on < day.isoformat())


UNTOUCHED = State(date.min, [])  # of a customer who has no row


@dataclass(slots=True)
class Account:
    states: Mapping[int, State]  # by customer
    is_resumed: bool = False  # then it holds only what is open, and what is new
    facts: Facts = field(default_factory=Facts)
    papers: Papers = field(default_factory=Papers)
    debts: dict[int, DebtRow] = field(default_factory=dict)
    raised: list[Raised] = field(default_factory=list)
    links: dict[Link, int] = field(default_factory=dict)
    # Of each payment, and each credit note that `debts` lacks: by whether it is a note, and its id.
    posted_on: dict[tuple[bool, int | None], date] = field(default_factory=dict)
    written_off: dict[int, int] = field(default_factory=dict)  # by debt
    reversed: int = 0  # yen of payments, which are no longer among the facts
    cancelled: set[int] = field(default_factory=set)  # both halves of each pair, which are no facts
    untold: set[int] = field(default_factory=set)  # failures

    @property
    def is_reviewed(self) -> bool:
        return all(state.is_reviewed for state in self.states.values())
