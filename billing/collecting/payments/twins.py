"""One transfer can reach us twice: on the bank's statement, and entered by staff."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, timedelta

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Abs
from django.utils.translation import gettext_noop as _

from billing.collecting.payments import unmatched
from billing.collecting.payments.models import FROM_A_STATEMENT, Closing, UnmatchedMoney
from billing.contracts.locking import lock_customers
from billing.receivables.payments.models import Payment, Source
from billing.rules.errors import BillingError

A_FEW_DAYS, FURTHEST_APART = timedelta(7), timedelta(62)
MOST_PARTS = 8
IS_ON_A_STATEMENT = ~Q(sender="") | Q(reference__startswith=FROM_A_STATEMENT)


def single_transfers(*, on_statements: bool) -> QuerySet[Payment]:
    """Return the transfers that stand, and that have reached us one way only."""
    standing = Payment.objects.filter(source=Source.TRANSFER, reversal=None, twin=None)
    return standing.filter(IS_ON_A_STATEMENT if on_statements else ~IS_ON_A_STATEMENT)


class Twins:
    """Some customers' single transfers from around some days."""

    def __init__(
        self, customers: Iterable[int], days: Collection[date], *, on_statements: bool
    ) -> None:
        near = single_transfers(on_statements=on_statements).filter(
            customer__among=[*customers],
            day__range=(min(days) - A_FEW_DAYS, max(days) + A_FEW_DAYS),
        )
        self._found = defaultdict[int, list[Payment]](list)
        for payment in near.order_by("pk"):
            self._found[payment.customer_id].append(payment)

    def of(self, customer: int, day: date, amount: int) -> list[Payment]:
        """Return those of this customer and sum, with the nearest day first."""
        return [payment for payment in self.near(customer, day) if payment.amount == amount]

    def near(self, customer: int, day: date) -> list[Payment]:
        near = (each for each in self._found.get(customer, ()) if abs(each.day - day) <= A_FEW_DAYS)
        return sorted(near, key=lambda payment: abs(payment.day - day))


def was_entered_in_parts(amount: int, own: list[Payment]) -> bool:
    """Say whether one of a customer's entries makes up the sum with others of theirs or its day."""
    if not (parts := [payment for payment in own if payment.amount < amount]):
        return False
    beside = single_transfers(on_statements=False).filter(day=parts[0].day, amount__lt=amount)
    # Among more than a few, some would add up to anything. An agent's parts are entered together.
    others = beside.order_by(Abs(F("pk") - parts[0].pk))[:MOST_PARTS]
    for first in parts[:MOST_PARTS]:
        sums = {first.amount}
        for other in {*parts[:MOST_PARTS], *others} - {first}:
            sums |= {each + other.amount for each in sums if each + other.amount <= amount}
        if amount in sums:
            return True
    return False


def likely_twins(money: UnmatchedMoney, customers: Iterable[int] = ()) -> list[Payment]:
    """Return what this money may be booked as already, for these customers or the suggested."""
    if not money.may_have_a_twin:
        return []
    wanted = [*customers] or [pk for pk, _name, _clue in money.suggestions]
    twins = Twins(wanted, [money.day], on_statements=not money.is_on_a_statement)
    return [payment for pk in wanted for payment in twins.of(pk, money.day, money.amount)]


def possible_twins(money: UnmatchedMoney) -> QuerySet[Payment]:
    """Return all that staff may choose from: any customer's, within two months."""
    days = money.day - FURTHEST_APART, money.day + FURTHEST_APART
    others = single_transfers(on_statements=not money.is_on_a_statement)
    return others.filter(amount=money.amount, day__range=days)


@transaction.atomic
def count_once(money: UnmatchedMoney, payment: Payment, today: date) -> None:
    """Take the money off the list, as being that payment."""
    lock_customers([payment.customer_id])
    if not possible_twins(money).filter(pk=payment.pk).exists():
        raise BillingError(_("That payment has been reversed, or matched with other money."))
    unmatched.send_back(money, today, Closing.SAME, payment)
