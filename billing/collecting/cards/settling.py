"""What staff can do with a difference, besides leaving it out of the books."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.cards import differences, lost_charges
from billing.collecting.cards.disputes import take_back
from billing.collecting.cards.gateway import Repayment, State
from billing.collecting.cards.models import CardCharge, CardDifference
from billing.collecting.cards.processor import gateway
from billing.collecting.cards.refunds import FAILED_AT_STRIPE, MADE_AT_STRIPE, book_refund
from billing.collecting.cards.restating import restate
from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.rules.errors import BillingError


def credit_charge(difference: CardDifference, customer: Customer, today: date) -> None:
    found = gateway().charge_by_id(difference.gateway_id)
    if not found:
        raise BillingError(_("Stripe no longer knows this, or it is not in yen."))
    own = customer.contracts.order_by("start_date")
    if not (contract := own.filter(pk=difference.contract_id or 0).first() or own.last()):
        raise BillingError(_("This customer has no contract."))
    with transaction.atomic():
        lock_customers([customer.pk])
        differences.settle(difference, today)
        lost_charges.book(found, contract, today)


def refund_from_credit(difference: CardDifference, today: date) -> None:
    found = _standing_refund(difference)
    with transaction.atomic():
        book_refund(found, _settled_charge(difference, today), today)


def owe_again(difference: CardDifference, today: date) -> None:
    """The money has gone back to the card, so what it paid is unpaid."""
    is_refund = difference.kind == CardDifference.Kind.REFUND
    if is_refund:
        _standing_refund(difference)
    with transaction.atomic():
        charge = _settled_charge(difference, today)
        if is_refund:
            restate(charge, -difference.amount, today, MADE_AT_STRIPE)
        else:
            take_back(charge, difference.amount, today)


def is_left_out(difference: CardDifference) -> bool:
    return difference.note not in ("", FAILED_AT_STRIPE)


def put_back(difference: CardDifference) -> None:
    """Undo leaving it out of the books."""
    own = CardDifference.objects.filter(pk=difference.pk, note=difference.note)
    own.update(settled_on=None, note="")


def _standing_refund(difference: CardDifference) -> Repayment:
    for found in gateway().refunds(difference.payment_id):
        if found.id == difference.gateway_id and found.state is not State.FAILED:
            return found
    raise BillingError(_("This refund has failed, so there is nothing to book."))


def _settled_charge(difference: CardDifference, today: date) -> CardCharge:
    own = CardCharge.objects.filter(gateway_id=difference.payment_id, payment__isnull=False)
    lock_customers(own.values_list("contract__customer", flat=True))
    if not (charge := own.first()):
        raise differences.no_charge()
    differences.settle(difference, today)
    return charge
