"""Bringing our open attempts up to date with the processor: on its word, or on our own."""

from collections.abc import Collection
from datetime import date

from billing.collecting.cards.charging import look_up, send_charge
from billing.collecting.cards.checkout import finish_payment, finish_setup
from billing.collecting.cards.comparing import Comparison
from billing.collecting.cards.gateway import Event
from billing.collecting.cards.models import Attempt, CardCharge, CardRefund, CardSetup
from billing.collecting.cards.refunds import send_refund
from billing.rules.errors import BillingError
from billing.toolkit.carrying_on import carrying_on
from billing.toolkit.restores import require_resumed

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
    require_resumed()
    own = contracts_to_work_off() if contracts is None else contracts
    attempts = (
        *CardCharge.objects.filter(status=OPEN, contract__among=own).order_by("pk"),
        *CardRefund.objects.filter(status=OPEN, charge__contract__among=own),
        *CardSetup.objects.filter(status=OPEN, contract__among=own),
    )
    errors = 0
    for attempt in attempts:
        failures = list[BillingError]()
        with carrying_on(failures):
            _work_on(attempt, day)
        if failures:
            attempt.update(last_error=str(failures[0]))
        errors += attempt.status == OPEN and bool(attempt.last_error)
    return errors


def _work_on(attempt: Attempt, day: date) -> None:
    match attempt:
        case CardCharge(is_checkout=False):
            send_charge(attempt, day)
        case CardRefund():
            send_refund(attempt, day)
        case CardCharge(checkout_id=""):
            finish_payment(attempt, day)
        case _page if attempt.claim():
            try:
                refresh(attempt, day)
            finally:
                attempt.update(claimed_until=None, last_error="")


def refresh(attempt: Attempt, day: date) -> None:
    match attempt:
        case CardSetup():
            finish_setup(attempt, day)
        case CardCharge(is_checkout=True):
            finish_payment(attempt, day)
        case CardCharge():
            look_up(attempt, day)


def take_event(event: Event, day: date) -> None:
    require_resumed()
    if event.payment_id:
        comparison = Comparison(day)
        comparison.of_charge(event.payment_id)
        if comparison.failures:
            raise comparison.failures[0]
    if not event.key:
        return
    for model in (CardCharge, CardSetup):
        for attempt in model._default_manager.filter(key=event.key):
            refresh(attempt, day)
