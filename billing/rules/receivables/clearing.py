"""Which money pays which debt. docs/accounts.md gives the rules in words."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from operator import itemgetter
from typing import Any

from billing.rules.receivables.facts import (
    Debt,
    Facts,
    Failure,
    Money,
    Reduction,
    Refund,
    Transfer,
    WriteOff,
)
from billing.rules.receivables.positions import Clearing, Fund, Position, Repaid, Use


def clear(facts: Facts) -> Clearing:
    """Go through the facts by their value dates. The order of each list is of no account."""
    return _Replay(facts).run()


def refundable(facts: Facts, customer: int, day: date) -> int:
    """The credit that would remain if every store cancelled what it has yet to confirm."""
    sure = [money for money in facts.money if money.is_confirmed and money.day <= day]
    return clear(replace(facts, money=sure)).credit_of(customer)


def refunded_too_much(facts: Facts) -> int:
    """How much of what was paid back did not come out of confirmed money."""
    sure = [money for money in facts.money if money.is_confirmed]
    return sum(clear(replace(facts, money=sure)).uncovered.values())


class _Replay:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.positions = {
            debt.id: Position(
                debt, debt.customer, debt.amount, debt.amount, debt.bearing, debt.ours_until
            )
            for debt in facts.debts
        }
        self.result = Clearing(self.positions)
        self.open: list[Position] = []
        self.credit: list[Fund] = []
        self.uses: list[Use] = []
        self.transferred: list[Transfer] = []
        self.given_up: dict[int, date] = {}
        for debt, day in sorted(facts.write_offs, reverse=True):
            self.given_up[debt] = max(day, self.positions[debt].debt.day)

    def run(self) -> Clearing:
        for money in self.facts.credit:
            self._take_in(money, money.customer)
        for day, _order, happen, fact in sorted(self._events(), key=itemgetter(0, 1)):
            happen(fact)
            if not isinstance(fact, Debt):
                self.result.until = day
        return self.result

    def _events(self) -> Iterator[tuple[date, tuple[Any, ...], Callable[[Any], None], Any]]:
        """Within a day: bills, money, failures, write-offs, transfers, then refunds."""
        facts = self.facts
        for surplus in self._reduce():
            origin = self.positions[surplus.debt].debt
            yield origin.day, (1, origin.reference, surplus.reference), self._credit, surplus
        for debt in facts.debts:
            yield debt.day, (0, debt.due_on, debt.reference), self._bill, debt
        for money in facts.money:
            order = 2, not money.names, money.amount, money.reference
            yield money.day, order, self._pay, money
        for failure in facts.failures:
            yield failure.day, (3,), self._fail, failure
        for pk, day in self.given_up.items():
            yield day, (4,), self._write_off, WriteOff(pk, day)
        for transfer in facts.transfers:
            yield transfer.day, (5, transfer.contract), self._transfer, transfer
        for refund in facts.refunds:
            yield refund.day, (6, refund.customer, refund.amount, refund.id), self._refund, refund

    def _reduce(self) -> list[Reduction]:
        """Take each reduction off its debt before any money comes. Returns what is left over."""
        reductions = [
            each
            for each in sorted(self.facts.reductions, key=lambda r: (r.day, r.reference, r.debt))
            if not each.is_netted or self._was_given_up(each)
        ]
        for netted in (each for each in reductions if each.is_netted):
            # An estimate that was written off was never paid, so its excess is no credit.
            own = self.positions[netted.id]
            own.gross = own.unmet = own.gross + netted.amount
            own.bearing += netted.bearing
        over = []
        for own in self.positions.values():
            if own.gross < 0:
                pk, reference, customer, _contract, day, *_rest = own.debt
                over.append(Reduction(pk, reference, customer, day, debt=pk, amount=-own.gross))
                own.gross = own.unmet = 0
            own.bearing = max(own.bearing, 0)
        for reduction in reductions:
            fund, bearing = Fund(_as_money(reduction), 0, reduction.amount), reduction.bearing
            for position in self._reduced_by(reduction):
                amount = self._use(fund, position, is_reduction=True)
                off = min(bearing, position.bearing, amount)
                position.bearing -= off
                bearing -= off
            if fund.left:
                over.append(reduction._replace(amount=fund.left))
                fund.left = 0
        return over

    def _was_given_up(self, reduction: Reduction) -> bool:
        return self.given_up.get(reduction.debt, date.max) <= reduction.day

    def _reduced_by(self, reduction: Reduction) -> list[Position]:
        """An earlier increase absorbs it first, so a mistake put right leaves the bill whole."""
        origin = self.positions[reduction.debt]
        own = (each for each in self.positions.values() if each.debt.increases == reduction.debt)
        increases = sorted(
            (each for each in own if each.debt.has_gas == reduction.is_for_gas),
            key=lambda each: (each.debt.day, each.debt.reference),
        )
        noted = reduction.day, reduction.reference
        earlier = [each for each in increases if (each.debt.day, each.debt.reference) < noted]
        # So does a later one, if it reinstates a fee, or if the bill had been written off.
        is_cancellable = not reduction.is_for_gas or self._was_given_up(reduction)
        later = increases[len(earlier) :] if is_cancellable else []
        return [*reversed(earlier), *later, origin]

    def _bill(self, debt: Debt) -> None:
        position = self.positions[debt.id]
        position.holder = self._holder(debt.contract, debt.customer)
        credit = [fund for fund in self.credit if fund.holder == position.holder]
        if debt.slip_fee:
            held = sum(fund.left for fund in credit)
            position.needed_no_slip = position.unmet - debt.slip_fee_in_it <= held
        for fund in credit:
            if self._use(fund, position):
                self.result.until = debt.day
        if credit:
            self.credit = [fund for fund in self.credit if fund.left]
        if position.unmet:
            self.open.append(position)

    def _credit(self, surplus: Reduction) -> None:
        """From the bill's own day, as if that had given it."""
        origin = self.positions[surplus.debt].debt
        money = _as_money(surplus._replace(day=origin.day))
        self._take_in(money, self._holder(origin.contract, origin.customer))

    def _pay(self, money: Money) -> None:
        """Money for a named debt follows it, whichever of its holders it was booked to."""
        holder = money.customer
        if self.facts.transfers:
            for named in (self.positions[pk].debt for pk in money.names):
                own = (each for each in self.facts.transfers if each.contract == named.contract)
                if any(money.customer in (each.former, each.successor) for each in own):
                    holder = self._holder(named.contract, named.customer)
        self._take_in(money, holder)

    def _take_in(self, money: Money, holder: int) -> None:
        fund = Fund(money, holder, money.amount)
        self.result.funds.append(fund)
        if self.result.uncovered:
            for refund in self.facts.refunds:
                self._repay(fund, refund)
        self._spend(fund)
        if fund.left:
            self.credit.append(fund)

    def _spend(self, fund: Fund) -> None:
        owed = [each for each in self.open if each.holder == fund.holder]
        if len(owed) > 1:
            owed.sort(key=lambda each: self._rank(each, fund.money))
        for position in owed:
            self._use(fund, position)
        self.open = [each for each in self.open if each.unmet]

    def _rank(self, position: Position, money: Money) -> tuple[Any, ...]:
        """Overdue debts, then those the money came for, then the rest: each oldest first.

        A debt that we are yet to debit or charge comes last. Money that went to it instead would
        leave unpaid the very bill that the customer has just paid.
        """
        debt = position.debt
        age = debt.due_on, debt.day, debt.reference
        is_named, is_ours = debt.id in money.names, money.day <= position.ours_until
        if is_named and money.is_tied:
            return 0, age
        is_overdue = debt.due_on < money.day and not (is_ours or self._is_paused(debt, money.day))
        if is_overdue and (debt.is_paid_in_order or not money.names):
            return 1, age
        return 2 if is_named else 4 if is_ours else 3, age

    def _is_paused(self, debt: Debt, day: date) -> bool:
        return any(
            contract == debt.contract and first <= day <= last
            for contract, first, last in self.facts.pauses
        )

    def _use(self, fund: Fund, position: Position, *, is_reduction: bool = False) -> int:
        if amount := min(fund.left, position.unmet):
            fund.left -= amount
            position.unmet -= amount
            self.uses.append(use := Use(fund, position, amount, is_reduction))
            position.uses.append(use)
        return amount

    def _refund(self, refund: Refund) -> None:
        """The money has left us. If the credit was not there, what it last paid is owed again."""
        self.result.uncovered[refund.id] = refund.amount
        for fund in self.credit:
            self._repay(fund, refund)
        for use in reversed(self.uses):
            short = self.result.uncovered.get(refund.id, 0)
            could_pay = use.fund.money.day <= refund.day and _belongs(use.fund, refund)
            if could_pay and (amount := min(short, use.amount)):
                position = use.position
                use.amount -= amount
                use.fund.left += amount
                self._repay(use.fund, refund)
                position.unmet += amount
                is_billed = position.debt.day <= refund.day
                if is_billed and position.left and position not in self.open:
                    self.open.append(position)
        self._spend_credit()  # of a new holder, whose debt that now is

    def _repay(self, fund: Fund, refund: Refund) -> None:
        short = self.result.uncovered.get(refund.id, 0)
        if _belongs(fund, refund) and (amount := min(short, fund.left)):
            fund.left -= amount
            self.result.repaid.append(Repaid(fund.money, refund.id, amount))
            self.result.uncovered[refund.id] -= amount
            if amount == short:
                del self.result.uncovered[refund.id]

    def _fail(self, failure: Failure) -> None:
        if owed := [pk for pk in failure.debts if self.positions[pk].left]:
            self.result.failed[failure.id] = owed

    def _write_off(self, write_off: WriteOff) -> None:
        self.positions[write_off.debt].written_off_on = write_off.day
        self.open = [each for each in self.open if each.left]

    def _transfer(self, transfer: Transfer) -> None:
        self.transferred.append(transfer)
        for position in self.positions.values():
            debt = position.debt
            is_passed = debt.contract == transfer.contract and position.holder == transfer.former
            if is_passed and debt.day <= transfer.day:
                position.holder = transfer.successor
                position.ours_until = min(position.ours_until, transfer.day)
        for fund in self.result.funds:
            if transfer.takes_credit and fund.holder == transfer.former:
                fund.holder = transfer.successor
                fund.held_before += (transfer.former,)
        self._spend_credit()

    def _spend_credit(self) -> None:
        for fund in self.credit:
            self._spend(fund)
        self.credit = [fund for fund in self.credit if fund.left]

    def _holder(self, contract: int, addressee: int) -> int:
        for transfer in self.transferred:
            if (transfer.contract, transfer.former) == (contract, addressee):
                addressee = transfer.successor
        return addressee


def _as_money(note: Reduction) -> Money:
    return Money(note.id, note.reference, note.customer, note.day, note.amount, is_note=True)


def _belongs(fund: Fund, refund: Refund) -> bool:
    return refund.customer in (fund.holder, fund.money.customer, *fund.held_before)
