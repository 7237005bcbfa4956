"""Bringing our open attempts up to date with the processor: on its word, or on our own."""

from datetime import date
from uuid import UUID

from django.utils.translation import gettext_noop as _

from billing.collecting.cards.charging import look_up, send_charge
from billing.collecting.cards.checkout import finish_payment, finish_setup
from billing.collecting.cards.gateway import Event, GatewayError
from billing.collecting.cards.models import Attempt, CardCharge, CardRefund, CardSetup
from billing.collecting.cards.refunds import look_up_refund, send_refund
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report

OPEN = Attempt.Status.OPEN


def work_off(day: date) -> int:
    """Send what is queued and look up what is unknown. Returns how many met with an error."""
    errors = 0
    for charge in CardCharge.objects.filter(status=OPEN).exclude(card_reference="").order_by("pk"):
        send_charge(charge, day)
        errors += charge.status == OPEN and bool(charge.last_error)
    for refund in CardRefund.objects.filter(status=OPEN).order_by("pk"):
        send_refund(refund, day)
        errors += refund.status == OPEN and bool(refund.last_error)
    pages = (
        *CardCharge.objects.filter(status=OPEN, card_reference=""),
        *CardSetup.objects.filter(status=OPEN),
    )
    for attempt in pages:
        try:
            refresh(attempt, day)
        except GatewayError as error:
            attempt.update(last_error=str(error))
            errors += 1
    return errors


def refresh(attempt: Attempt, day: date) -> None:
    match attempt:
        case CardSetup():
            finish_setup(attempt, day)
        case CardCharge(is_checkout=True):
            finish_payment(attempt, day)
        case CardCharge():
            look_up(attempt, day)
        case CardRefund():
            look_up_refund(attempt, day)


def take_event(event: Event, day: date) -> None:
    if event.disputed_payment_id:
        for charge in CardCharge.objects.filter(gateway_id=event.disputed_payment_id):
            message = _(
                "The cardholder disputes the charge %(charge)s. "
                "Answer it at Stripe, and reverse the payment if it is lost."
            )
            report(charge.contract_id, Hold.Reason.PAYMENT, day, message, charge=charge)
    try:
        key = UUID(event.key)
    except ValueError:
        return  # not about anything of ours
    for model in (CardCharge, CardRefund, CardSetup):
        for attempt in model._default_manager.filter(key=key):
            refresh(attempt, day)
