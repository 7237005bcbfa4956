"""Where each debt and each sum of money stands once an account is cleared."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from billing.rules.receivables.facts import Debt, Money


@dataclass(slots=True, eq=False)
class Fund:
    money: Money
    holder: int
    left: int
    held_before: tuple[int, ...] = ()


@dataclass(slots=True, eq=False)
class Use:
    """So much of a fund, set against a debt."""

    fund: Fund
    position: "Position"
    amount: int
    is_reduction: bool = False


@dataclass(slots=True, eq=False)
class Position:
    debt: Debt
    holder: int
    gross: int  # before any reduction
    unmet: int  # neither paid nor reduced
    bearing: int  # after the reductions
    ours_until: date
    written_off_on: date | None = None
    needed_no_slip: bool = False
    uses: list[Use] = field(default_factory=list)  # in the order that they count

    @property
    def left(self) -> int:
        return 0 if self.written_off_on else self.unmet

    @property
    def written_off(self) -> int:
        return self.unmet if self.written_off_on else 0


class Repaid(NamedTuple):
    money: Money
    refund: int
    amount: int


@dataclass(slots=True)
class Clearing:
    positions: dict[int, Position]
    funds: list[Fund] = field(default_factory=list)  # oldest first
    repaid: list[Repaid] = field(default_factory=list)
    uncovered: dict[int, int] = field(default_factory=dict)  # by refund: what no money paid for
    failed: dict[int, list[int]] = field(default_factory=dict)  # by failure: the debts still owed
    until: date = date.min  # the last day on which anything happened, other than a bill left open

    @property
    def credit(self) -> list[Fund]:
        return [fund for fund in self.funds if fund.left]

    def credit_of(self, customer: int) -> int:
        return sum(fund.left for fund in self.funds if fund.holder == customer)
