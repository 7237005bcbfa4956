"""Paying credit back to the card that it came from."""

from datetime import date

from django.db import transaction
from django.db.models import F, Q, QuerySet, Sum
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.gateway import GatewayError, Outcome, RefusedError, State
from billing.collecting.cards.models import CardCharge, CardRefund
from billing.collecting.cards.processor import gateway
from billing.collecting.payments.adjusting import refund
from billing.contracts.models import Customer, lock_customers
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.rules.errors import BillingError

Status = CardRefund.Status


def refundable_charges(customer: Customer, amount: int = 1) -> QuerySet[CardCharge]:
    """Newest first: those with at least `amount` not refunded yet."""
    made = CardCharge.objects.filter(payment__customer=customer, payment__reversal=None)
    refunded = Sum("refunds__refund__amount", filter=~Q(refunds__status=Status.FAILED), default=0)
    return made.alias(left=F("amount") - refunded).filter(left__gte=amount).order_by("-pk")


@transaction.atomic
def refund_to_card(customer: Customer, amount: int, day: date, reason: str) -> CardRefund:
    """Book it, and queue it for `send_refund`."""
    gateway()
    lock_customers([customer.pk])
    charge = refundable_charges(customer, amount).first()
    if charge is None:
        raise BillingError(_("No card payment has this much left to refund. Make a transfer."))
    booked = refund(customer, amount, day, reason, to_card=True)
    return CardRefund.objects.create(refund=booked, charge=charge, day=day)


def send_refund(attempt: CardRefund, day: date) -> None:
    if not attempt.claim():
        return
    cards, key, payment_id = gateway(), str(attempt.key), attempt.charge.gateway_id
    try:
        outcome = cards.find_refund(key, payment_id)
        outcome = outcome or cards.refund(key, payment_id, attempt.refund.amount)
    except RefusedError as error:
        outcome = Outcome(State.FAILED, cause=str(error))
    except GatewayError as error:
        attempt.update(last_error=str(error))
        return
    _conclude(attempt, outcome, day)
    attempt.update(claimed_until=None)


def look_up_refund(attempt: CardRefund, day: date) -> None:
    """A refund can still fail days after it has succeeded."""
    if outcome := gateway().find_refund(str(attempt.key), attempt.charge.gateway_id):
        _conclude(attempt, outcome, day)


@transaction.atomic
def _conclude(attempt: CardRefund, outcome: Outcome, day: date) -> None:
    lock_customers([attempt.refund.customer_id])
    attempt.refresh_from_db()
    if outcome.state is State.PENDING or attempt.status == Status.FAILED:
        return
    attempt.update(status=Status(outcome.state), last_error=outcome.cause)
    if outcome.state is State.FAILED:
        message = _(
            "The refund of %(amount)s yen on %(refunded_on)s did not reach the card. "
            "It stays booked as paid, so send it by transfer."
        )
        values = {"amount": f"{attempt.refund.amount:,}", "refunded_on": attempt.day}
        report(attempt.charge.contract_id, Hold.Reason.PAYMENT, day, message, **values)
