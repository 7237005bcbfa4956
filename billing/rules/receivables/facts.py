"""What has happened on an account. Nothing here says when it was entered, so that cannot matter."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from billing.rules.receivables.late_price import Surcharge
from billing.rules.sections.payment_terms import LateInterest


class Debt(NamedTuple):
    """A bill as it was first issued, or a later increase, which has a due day of its own."""

    id: int
    reference: str  # breaks ties
    customer: int
    contract: int
    day: date
    due_on: date
    amount: int  # negative if the bill gives back more than it asks
    bearing: int = 0  # how much of it bears late interest
    tax_percent: int = 0  # in that part
    terms: LateInterest | None = None
    has_gas: bool = True  # or, as an increase, more gas
    is_paid_in_order: bool = True  # gas and interest are; a fee alone is not
    ours_until: date = date.min  # up to this day we, or a partner, were still to collect it
    increases: int | None = None
    slip_fee: int = 0  # due unless credit pays the bill
    slip_fee_in_it: int = 0
    debit_discount: int = 0  # lost if its debit fails
    surcharge: Surcharge | None = None  # on the bearing part, in place of interest
    early_until: date = date.max

    @property
    def late_after(self) -> date:
        """A bill that we issued after its due day is not late for the days before it came."""
        return max(self.due_on, self.day)


class Reduction(NamedTuple):
    """A credit note or waiver. It counts from the debt's origin, as if the bill had been right."""

    id: int
    reference: str
    customer: int
    day: date
    debt: int
    amount: int
    bearing: int = 0
    is_for_gas: bool = True
    # The settlement of an estimate is netted on the later bill, which has this id.
    is_netted: bool = False


class Money(NamedTuple):
    """A payment that stands, or what a credit note leaves over. Reversed money was never there."""

    id: int
    reference: str
    customer: int
    day: date
    amount: int
    names: tuple[int, ...] = ()  # the debts of its slip or request
    is_tied: bool = False  # a deposit, which serves those first
    is_collected: bool = False  # by debit or saved card, so on a day that we chose
    is_confirmed: bool = True
    is_note: bool = False


class Refund(NamedTuple):
    id: int
    customer: int
    day: date
    amount: int


class WriteOff(NamedTuple):
    """One that has not been undone. It has no amount: it takes whatever is unpaid that day."""

    debt: int
    day: date


class Transfer(NamedTuple):
    contract: int
    former: int
    successor: int
    day: date
    takes_credit: bool


class Pause(NamedTuple):
    contract: int
    starts_on: date
    ends_on: date


class Fee(NamedTuple):
    kind: str
    name: str
    amount: int
    tax_percent: int


class Failure(NamedTuple):
    """A debit or card charge for these debts failed, and we heard of it on this day.

    A reminder or a notice of cut-off is one too: its fee is due only if they were really unpaid.
    """

    id: int
    contract: int
    day: date
    debts: tuple[int, ...]
    by_debit: bool
    fees: tuple[Fee, ...] = ()
    is_reminder: bool = False


@dataclass(slots=True)
class Facts:
    """Of one account: a customer, and any others linked to them by a transfer."""

    debts: list[Debt] = field(default_factory=list)
    reductions: list[Reduction] = field(default_factory=list)
    money: list[Money] = field(default_factory=list)
    refunds: list[Refund] = field(default_factory=list)
    write_offs: list[WriteOff] = field(default_factory=list)
    transfers: list[Transfer] = field(default_factory=list)  # each contract's in order
    pauses: list[Pause] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    credit: list[Money] = field(default_factory=list)  # left by an earlier clearing, oldest first
