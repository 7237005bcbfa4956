"""Paying credit back to the card that it came from."""

from datetime import date, timedelta
from uuid import uuid4

from django.db import transaction
from django.db.models import F, Q, QuerySet, Sum
from django.utils.translation import gettext_noop as _

from billing.collecting.cards import differences
from billing.collecting.cards.gateway import GatewayError, Outcome, RefusedError, Repayment, State
from billing.collecting.cards.models import CardCharge, CardDifference, CardRefund
from billing.collecting.cards.processor import gateway
from billing.collecting.cards.restating import require_not_moved
from billing.collecting.payments.adjusting import refund, refundable
from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.models import Refund, Reversal
from billing.rules.errors import BillingError
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.restores import require_resumed

Status = CardRefund.Status
ENTERED_WITHIN = timedelta(days=7)
MADE_AT_STRIPE, FAILED_AT_STRIPE = "Stripe で返金", "Stripe で返金に失敗"


def refundable_charges(customer: Customer, amount: int = 1) -> QuerySet[CardCharge]:
    """Newest first: those with at least `amount` not refunded yet."""
    made = CardCharge.objects.filter(payment__customer=customer, payment__reversal=None)
    refunded = Sum("refunds__refund__amount", filter=~Q(refunds__status=Status.FAILED), default=0)
    return made.alias(left=F("payment__amount") - refunded).filter(left__gte=amount).order_by("-pk")


@transaction.atomic
def refund_to_card(customer: Customer, amount: int, day: date, reason: str) -> CardRefund:
    """Book it, and queue it for `send_refund`."""
    require_resumed()
    gateway()
    lock_customers([customer.pk])
    charge = refundable_charges(customer, amount).first()
    if charge is None:
        raise BillingError(_("No card payment has this much left to refund. Make a transfer."))
    booked = refund(customer, amount, day, reason, to_card=True)
    return CardRefund.objects.create(refund=booked, charge=charge, day=day)


def send_refund(attempt: CardRefund, day: date) -> None:
    require_resumed()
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


@retry_deadlocks
@transaction.atomic
def take_refund(found: Repayment, today: date) -> None:
    """Whoever made it. One that we don't know is booked against credit, or held. Safe to repeat."""
    charges = CardCharge.objects.filter(gateway_id=found.payment_id, payment__isnull=False)
    lock_customers(charges.values_list("contract__customer", flat=True))
    is_ours = Q(gateway_id=found.id) | Q(key=found.key, gateway_id="")
    if attempt := CardRefund.objects.filter(is_ours).first():
        _conclude(attempt, Outcome(found.state, found.id), today)
    elif found.state is State.FAILED:
        _drop_difference(found, charges.first(), today)
    elif not differences.is_settled(found):
        charge = charges.first()
        try:
            book_refund(found, _beyond_doubt(found, charge, today), today)
        except BillingError as error:
            contract = charge.contract_id if charge else None
            differences.hold(CardDifference.Kind.REFUND, found, contract, error, today)
        else:
            differences.close(found.id, today)


def _drop_difference(found: Repayment, charge: CardCharge | None, today: date) -> None:
    own = CardDifference.objects.filter(gateway_id=found.id, note="")
    if charge and own.exclude(settled_on=None).exists():
        message = _(
            "The refund of %(amount)s yen of the charge %(charge)s has failed, after it was made "
            "owed again. We still have the money, so enter it as a payment."
        )
        values = {"amount": f"{found.amount:,}", "charge": charge}
        report(charge.contract_id, Hold.Reason.PAYMENT, today, message, **values)
    own.update(settled_on=today, note=FAILED_AT_STRIPE)


def _beyond_doubt(found: Repayment, charge: CardCharge | None, today: date) -> CardCharge:
    if not charge:
        raise differences.no_charge()
    require_not_moved(charge)
    if Reversal.objects.filter(payment__card_charge=charge).exists():
        raise BillingError(_("Its charge's payment is reversed, which may be this very money."))
    since = differences.day_of(found, today) - ENTERED_WITHIN
    alike = Refund.objects.filter(customer=charge.contract.customer_id, amount=found.amount)
    if entered := alike.filter(day__gte=since, card_refund=None, cancellation=None).first():
        message = _("The refund of %(day)s has the same sum, and may be this very money.")
        raise BillingError(message, day=entered.day)
    if refundable(charge.contract.customer, today) < found.amount:
        raise BillingError(
            _("It was refunded at Stripe, but the customer has less credit than that.")
        )
    return charge


@transaction.atomic
def book_refund(found: Repayment, charge: CardCharge, today: date) -> None:
    """One that the processor has made already. It counts as done, so that nothing sends it."""
    require_not_moved(charge)
    booked = refund(charge.contract.customer, found.amount, today, MADE_AT_STRIPE, to_card=True)
    is_free = found.key and not CardRefund.objects.filter(key=found.key).exists()
    CardRefund.objects.create(
        key=found.key if found.key and is_free else uuid4(),
        refund=booked,
        charge=charge,
        day=today,
        status=Status.SUCCEEDED,
        gateway_id=found.id,
    )


@retry_deadlocks
@transaction.atomic
def _conclude(attempt: CardRefund, outcome: Outcome, day: date) -> None:
    lock_customers([attempt.refund.customer_id])
    attempt.update(gateway_id=outcome.id)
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
