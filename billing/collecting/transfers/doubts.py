"""What our own records have against booking a receipt, even if its payer is plain."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from django.db.models import Max, Min

from billing.collecting.payments.models import Clue, Doubt
from billing.collecting.payments.twins import (
    A_FEW_DAYS,
    Twins,
    single_transfers,
    was_entered_in_parts,
)
from billing.collecting.transfers import recalls
from billing.collecting.transfers.matching import Match
from billing.collecting.transfers.models import StatementLine
from billing.contracts.models import Contract
from billing.issuing.deposits.models import Deposit
from billing.issuing.opening.models import OpeningBalance
from billing.rules.basics.dates import ONE_DAY

WEAK_CLUES = (Clue.ALIKE, Clue.AMOUNT)


class Doubts:
    """Read once for a statement's new receipts, and for the customers whom they name."""

    def __init__(
        self,
        receipts: Collection[StatementLine],
        customers: Collection[int],
        new_recalls: Iterable[StatementLine],
    ) -> None:
        self._twins = Twins(customers, [line.paid_on for line in receipts], on_statements=False)
        numbers = {line.number.lstrip("0") for line in receipts} - {""}
        entered = single_transfers(on_statements=False).filter(reference__among=numbers)
        self._by_reference = {payment.reference: payment for payment in entered}
        self._recalls = defaultdict(list)
        for recall in (*recalls.without_a_receipt(), *new_recalls):
            self._recalls[abs(recall.amount)].append(recall)
        deposits = Deposit.objects.filter(customer__among=customers, is_brought_forward=False)
        self._deposits = defaultdict(list)
        for customer, amount, day in deposits.values_list("customer", "amount", "day"):
            self._deposits[customer, amount].append(day)
        contracts = Contract.objects.filter(customer__among=customers, voided_on=None)
        self._ours_from = dict(contracts.values_list("customer").annotate(Min("start_date")))
        opening = OpeningBalance.objects.filter(customer__among=customers)
        for customer, day in opening.values_list("customer").annotate(Max("day")):
            self._ours_from[customer] = max(day + ONE_DAY, self._ours_from.get(customer, day))

    def review(self, line: StatementLine, match: Match) -> Match:
        """Return the match, which is no longer sure if there is a doubt."""
        suggestions, day = match.suggestions, line.paid_on
        entered = self._by_reference.get(line.number.lstrip("0"))
        if entered and entered.amount == line.amount and abs(entered.day - day) <= A_FEW_DAYS:
            others = [each for each in suggestions if each[0] != entered.customer_id]
            suggestions = [(entered.customer_id, Clue.ENTERED), *others]
        named = [pk for pk, clue in match.suggestions if clue not in WEAK_CLUES]
        if line.may_repeat_id:
            doubt = Doubt.MAY_REPEAT
        elif suggestions is not match.suggestions or any(
            self._twins.of(pk, day, line.amount) for pk in named
        ):
            doubt = Doubt.TWIN
        elif any(was_entered_in_parts(line.amount, self._twins.near(pk, day)) for pk in named):
            doubt = Doubt.PARTS
        elif any(recalls.may_take_back(each, line) for each in self._recalls[line.amount]):
            doubt = Doubt.RECALLED
        elif any(
            abs(d - day) <= A_FEW_DAYS for pk in named for d in self._deposits[pk, line.amount]
        ):
            doubt = Doubt.DEPOSIT
        elif named and all(day < self._ours_from.get(pk, day) for pk in named):
            doubt = Doubt.TOO_EARLY
        else:
            return match
        return Match(None, suggestions, doubt)
