"""The interest and fees that follow from a clearing, and how they differ from those raised."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from billing.rules.basics.tax import net_of_tax
from billing.rules.receivables.facts import Facts, Money
from billing.rules.receivables.interest import Interest, late_interest
from billing.rules.receivables.positions import Clearing, Position
from billing.rules.sections.payment_terms import GAS_KINDS, LateInterest

INTEREST, CLAWBACK, SLIP_FEE = "late_interest", "debit_clawback", "handling_fee"
SURCHARGE = "late_surcharge"
FOR_PAYING_LATE = (INTEREST, SURCHARGE)


class Cause(NamedTuple):
    """Why something is charged. Lateness has a debt and a day, a failure's fee only a day."""

    kind: str
    contract: int
    debt: int = 0
    day: date = date.min


class Charge(NamedTuple):
    amount: int
    tax_percent: int = 0
    interest: Interest | None = None
    paid_late: int = 0  # what a surcharge is on


class Raised(NamedTuple):
    """An amount that has been billed or given back for a cause, or that waits for an invoice."""

    cause: Cause
    amount: int
    billed_with: int | None  # a debt. What a credit note gives back counts with the one it corrects
    tax_percent: int = 0
    extra: int | None = None
    is_waiver: bool = False
    is_correction: bool = False


class Change(NamedTuple):
    cause: Cause
    due: Charge
    billed: Mapping[int, int]  # net, by the debt that it was billed with
    given_back: Mapping[int, int]  # of each, by credit notes
    waiting: list[Raised]  # to be dropped

    @property
    def to_bill(self) -> int:
        return self.due.amount - sum(self.billed.values())

    @property
    def difference(self) -> int:
        return self.to_bill - sum(each.amount for each in self.waiting)

    def corrections(self) -> Iterator[tuple[int, int]]:
        """(debt, amount), the latest first. These cannot wait for the next invoice.

        What was overbilled counts from its bill's origin, like any reduction. If it proves to be
        due after all, that credit is cancelled, so the two leave no trace.
        """
        sign, room = (-1, self.billed) if self.to_bill < 0 else (1, self.given_back)
        rest = abs(self.to_bill)
        for debt in sorted(room, reverse=True):
            if (amount := min(rest, room[debt])) > 0:
                rest -= amount
                yield debt, sign * amount


def charges_due(facts: Facts, clearing: Clearing) -> dict[Cause, Charge]:
    due: dict[Cause, Charge] = {}
    for pk, position in clearing.positions.items():
        debt = position.debt
        for day, interest in interest_on(position):
            due[Cause(INTEREST, debt.contract, pk, day)] = Charge(interest.yen, 0, interest)
        for day, surcharge in surcharges_on(position):
            due[Cause(SURCHARGE, debt.contract, pk, day)] = surcharge
        if debt.slip_fee and not position.needed_no_slip:
            due[Cause(SLIP_FEE, debt.contract, pk)] = Charge(debt.slip_fee, debt.tax_percent)
    for failure in facts.failures:
        owed = [clearing.positions[pk].debt for pk in clearing.failed.get(failure.id, ())]
        for debt in owed:
            if failure.by_debit and debt.debit_discount:
                cause = Cause(CLAWBACK, debt.contract, debt.id)
                due[cause] = Charge(debt.debit_discount, debt.tax_percent)
        if any(failure.is_reminder or (debt.has_gas and not debt.increases) for debt in owed):
            for fee in failure.fees:
                cause = Cause(fee.kind, failure.contract, day=failure.day)
                before = due[cause].amount if cause in due else 0
                due[cause] = Charge(before + fee.amount, fee.tax_percent)
    return due


def interest_on(position: Position) -> Iterator[tuple[date, Interest]]:
    """By the day of payment."""
    debt = position.debt
    if debt.terms:
        for day, part in _bearing_paid(position).items():
            principal = net_of_tax(part, debt.tax_percent)
            if interest := late_interest(debt.terms, principal, debt.late_after, day):
                yield day, interest


def surcharges_on(position: Position) -> Iterator[tuple[date, Charge]]:
    """By the day of payment. Each is a difference, so that parts add up to the whole surcharge."""
    surcharge = position.debt.surcharge
    if not surcharge:
        return
    uses, late = [use for use in position.uses if not use.is_reduction], dict[date, Charge]()
    left = min(position.bearing, position.unmet + sum(use.amount for use in uses))
    for use in uses:
        money, before, left = use.fund.money, left, max(left - use.amount, 0)
        if not counts_as_early(position, money):
            so_far = late.get(money.day) or Charge(0, surcharge.tax_percent)
            late[money.day] = so_far._replace(
                amount=so_far.amount + surcharge.on(before) - surcharge.on(left),
                paid_late=so_far.paid_late + before - left,
            )
    yield from ((day, charge) for day, charge in late.items() if charge.amount)


def counts_as_early(position: Position, money: Money) -> bool:
    """So does all that comes while we are still to collect the bill ourselves."""
    is_ours = money.is_collected and position.debt.id in money.names
    return (
        is_ours or money.is_note or money.day <= max(position.debt.early_until, position.ours_until)
    )


def bearing_left(position: Position) -> int:
    paid = sum(use.amount for use in position.uses if not use.is_reduction)
    return max(min(position.bearing - paid, position.left), 0)


def is_our_delay(position: Position, money_names: tuple[int, ...], day: date) -> bool:
    """For money that we collected: we chose its day, so its lateness is ours."""
    return position.debt.id in money_names or day <= position.ours_until


def _bearing_paid(position: Position) -> dict[date, int]:
    """Money goes first to the lines that bear interest, which leaves the customer less of it."""
    late: dict[date, int] = {}
    left, late_after = position.bearing, position.debt.late_after
    for use in position.uses:
        if use.is_reduction:
            continue
        money, part = use.fund.money, min(use.amount, left)
        left -= part
        if not part or money.day <= late_after or money.is_note:
            continue
        if not (money.is_collected and is_our_delay(position, money.names, money.day)):
            late[money.day] = late.get(money.day, 0) + part
    return late


def changes(due: Mapping[Cause, Charge], raised: Iterable[Raised]) -> list[Change]:
    by_cause: dict[Cause, list[Raised]] = defaultdict(list)
    for each in raised:
        by_cause[each.cause].append(each)
    found = []
    for cause in sorted({*due, *by_cause}):
        billed, given_back = Counter[int](), Counter[int]()
        for each in by_cause[cause]:
            if each.billed_with:
                billed[each.billed_with] += each.amount
                given_back[each.billed_with] -= each.amount * each.is_correction
        charge = due.get(cause) or Charge(0, by_cause[cause][0].tax_percent)
        if charge.interest and charge.interest.year_by_year == billed.total():
            charge = charge._replace(amount=billed.total())
        if any(each.is_waiver for each in by_cause[cause]):  # it may fall, but never rises again
            charge = Charge(min(charge.amount, max(billed.total(), 0)), charge.tax_percent)
        waiting = [each for each in by_cause[cause] if not (each.billed_with or each.is_waiver)]
        if (change := Change(cause, charge, billed, given_back, waiting)).difference:
            found.append(change)
    return found


def bearing_in(parts: Mapping[str, int], terms: LateInterest | None) -> int:
    """How much of these amounts, given by kind, bears interest."""
    return sum(parts.get(kind, 0) for kind in (*GAS_KINDS, *(terms.also_on if terms else ())))
