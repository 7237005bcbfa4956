"""Charging saved cards, never twice.

An idempotency key covers a repeat for a day at most. So a charge that may have been sent is
always looked up at the processor first, and is sent again only if it is not there.
"""

from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.utils.translation import gettext_lazy
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.gateway import (
    SMALLEST_CHARGE,
    Gateway,
    GatewayError,
    Outcome,
    RefusedError,
    State,
)
from billing.collecting.cards.models import CardCharge
from billing.collecting.cards.processor import gateway
from billing.contracts.models import Contract, lock_customers
from billing.invoicing.models import Invoice
from billing.invoicing.pauses import is_paused
from billing.issuing.accounts.receiving import receive_for
from billing.issuing.rebilling import rebill_failed, reissue_slip
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.balances import OpenInvoice, balances
from billing.receivables.payments.models import Payment, PaymentRequest, Source
from billing.receivables.payments.requests import (
    close_requests,
    open_requests,
    still_to_ask,
)
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import Method

Status = CardCharge.Status


def queue_charges(day: date) -> None:
    """One charge for each contract's card invoices. What no card can take goes by free slip."""
    waiting = still_to_ask(Method.CARD).filter(~is_paused(day), issued_on__lte=day)
    for pk in sorted({*waiting.values_list("contract", flat=True)}):
        with transaction.atomic():
            contract = Contract.objects.get(pk=pk)
            lock_customers([contract.customer_id])
            invoices = list(waiting.filter(contract=contract))
            cards = contract.methods.filter(kind=Method.CARD, starts_on__isnull=False)
            card = cards.order_by("starts_on").last()
            if (
                card
                and card.is_usable
                and card.card_reference
                and sum(i.left for i in invoices) >= SMALLEST_CHARGE
            ):
                new_charge(contract, invoices, day, card.card_reference)
            else:
                for invoice in invoices:
                    reissue_slip(invoice, day)


def new_charge(
    contract: Contract, invoices: Sequence[OpenInvoice], day: date, card_reference: str = ""
) -> CardCharge:
    """The customer must be locked."""
    channels = PaymentRequest.Channel
    requests = open_requests(
        invoices, channels.SAVED_CARD if card_reference else channels.CHECKOUT, day
    )
    charge = CardCharge.objects.create(
        contract=contract,
        day=day,
        amount=sum(request.amount for request in requests),
        card_reference=card_reference,
    )
    charge.requests.set(requests)
    return charge


def send_charge(charge: CardCharge, day: date) -> None:
    """Call this outside any transaction: a rollback must not forget that it was sent."""
    if not charge.claim():
        return
    charge.refresh_from_db()
    try:
        if outcome := _find_or_charge(charge, gateway(), day):
            conclude(charge, outcome, day)
        else:
            abandon(charge)
    except GatewayError as error:
        charge.update(last_error=str(error))  # the claim stands: it may still be under way
        if isinstance(error, RefusedError):
            message = _("The card could not be charged. Fix it or send a slip. %(cause)s")
            report(charge.contract_id, Hold.Reason.PAYMENT, day, message, cause=error)
            charge.update(claimed_until=None)
    else:
        charge.update(claimed_until=None)


def _find_or_charge(charge: CardCharge, cards: Gateway, day: date) -> Outcome | None:
    """None if it was never made and is no longer owed."""
    key = str(charge.key)
    if charge.was_sent and (found := cards.find_charge(key, charge.card_reference)):
        return found
    owed = balances(Invoice.objects.filter(requests__card_charges=charge))
    if sum(owed.values()) < charge.amount:
        return None
    charge.update(
        card_reference=cards.full_reference(charge.card_reference), was_sent=True, day=day
    )
    return cards.charge(key, charge.card_reference, charge.amount)


def look_up(charge: CardCharge, day: date) -> bool:
    """Record what the processor has, if it has anything. Sends nothing."""
    found = charge.was_sent and gateway().find_charge(str(charge.key), charge.card_reference)
    if found:
        conclude(charge, found, day)
    return bool(found)


@transaction.atomic
def conclude(charge: CardCharge, outcome: Outcome, day: date) -> None:
    """Safe to repeat. Money that was taken is recorded even if we had given up on it."""
    contract = charge.contract
    lock_customers([contract.customer_id])
    charge.refresh_from_db()
    requests = list(charge.requests.all())
    if outcome.state is State.SUCCEEDED and not charge.payment_id:
        payment = Payment(
            customer_id=contract.customer_id,
            day=charge.day,
            amount=charge.amount,
            reference=f"card:{charge.key}",
            source=Source.CARD,
        )
        receive_for([(payment, requests)], day)
        charge.update(
            status=Status.SUCCEEDED, gateway_id=outcome.id, payment=payment, last_error=""
        )
    elif outcome.state is State.FAILED and charge.status == Status.OPEN:
        charge.update(status=Status.FAILED, gateway_id=outcome.id, last_error=outcome.cause)
        rebill_failed(contract, requests, day, gettext_lazy("The card company declined it"))


@transaction.atomic
def abandon(charge: CardCharge) -> None:
    """For a charge that is known not to have been made."""
    lock_customers([charge.contract.customer_id])
    if CardCharge.objects.filter(pk=charge.pk, status=Status.OPEN).update(status=Status.ABANDONED):
        close_requests(charge.requests.all(), PaymentRequest.Status.WITHDRAWN)


def send_slip_instead(charge: CardCharge, day: date) -> None:
    """For a charge that the processor keeps refusing. The slip is free: the fault is ours."""
    if charge.is_checkout or not charge.claim():
        raise BillingError(_("This charge is closed, or was tried in the last ten minutes."))
    charge.refresh_from_db()
    try:
        was_made = look_up(charge, day)
    except RefusedError:
        was_made = False  # the processor has no such customer
    finally:
        charge.update(claimed_until=None)
    if was_made:
        raise BillingError(_("Stripe has this charge after all. Its outcome is now recorded."))
    with transaction.atomic():
        abandon(charge)
        for invoice in balances(Invoice.objects.filter(requests__card_charges=charge)):
            reissue_slip(invoice, day)
