"""Bringing our open attempts up to date with the processor: on its word, or on our own."""

from collections.abc import Collection
from datetime import date
from uuid import UUID

from billing.collecting.cards.charging import look_up, send_charge
from billing.collecting.cards.checkout import finish_payment, finish_setup
from billing.collecting.cards.disputes import take_dispute
from billing.collecting.cards.gateway import Event, GatewayError
from billing.collecting.cards.models import Attempt, CardCharge, CardRefund, CardSetup
from billing.collecting.cards.processor import gateway
from billing.collecting.cards.refunds import look_up_refund, send_refund

OPEN = Attempt.Status.OPEN


def contracts_to_work_off() -> list[int]:
    charges, setups = (m.objects.filter(status=OPEN) for m in (CardCharge, CardSetup))
    refunds = CardRefund.objects.filter(status=OPEN).values_list("charge__contract")
    found = refunds.union(charges.values_list("contract"), setups.values_list("contract"))
    return sorted(pk for (pk,) in found)


def work_off(day: date, contracts: Collection[int] | None = None) -> int:
    """Send what is queued and look up what is unknown. Returns how many met with an error.

    Each attempt is claimed first, so any number of these can run at once.
    """
    own, errors = contracts_to_work_off() if contracts is None else contracts, 0
    charges = CardCharge.objects.filter(status=OPEN, contract__among=own).order_by("pk")
    for charge in charges.exclude(card_reference=""):
        send_charge(charge, day)
        errors += charge.status == OPEN and bool(charge.last_error)
    for refund in CardRefund.objects.filter(status=OPEN, charge__contract__among=own):
        send_refund(refund, day)
        errors += refund.status == OPEN and bool(refund.last_error)
    for unopened in charges.filter(card_reference="", checkout_id=""):
        finish_payment(unopened, day)
    setups = CardSetup.objects.filter(status=OPEN, contract__among=own)
    for attempt in *charges.filter(card_reference="").exclude(checkout_id=""), *setups:
        if attempt.claim():
            try:
                refresh(attempt, day)
            except GatewayError as error:
                attempt.update(last_error=str(error))
                errors += 1
            attempt.update(claimed_until=None)
    return errors


def catch_up(day: date) -> None:
    """Ask for the bad news that would otherwise depend on one webhook."""
    for dispute in gateway().disputes():
        take_dispute(dispute, day)
    standing = CardRefund.objects.exclude(status=Attempt.Status.FAILED)
    failed = {*gateway().failed_refunds()}
    for refund in standing.filter(key__in=filter(None, map(_ours, failed))):
        look_up_refund(refund, day)


def _ours(key: str) -> UUID | None:
    try:
        return UUID(key)
    except ValueError:
        return None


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
        for dispute in gateway().disputes(event.disputed_payment_id):
            take_dispute(dispute, day)
    if not (key := _ours(event.key)):
        return
    for model in (CardCharge, CardRefund, CardSetup):
        for attempt in model._default_manager.filter(key=key):
            refresh(attempt, day)
