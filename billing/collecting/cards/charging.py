"""Charging saved cards, never twice.

An idempotency key covers a repeat for a day at most. So a charge that may have been sent is
always looked up at the processor first, and is sent again only if it is not there. Before any
charge, we also ask what else the card has paid lately, in case our record of that is gone.
"""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta

from django.db import transaction
from django.db.models import Exists, Min, OuterRef, Q, QuerySet
from django.utils.translation import gettext_lazy
from django.utils.translation import gettext_noop as _

from billing.collecting.cards import differences
from billing.collecting.cards.bills import purpose_of
from billing.collecting.cards.gateway import (
    SMALLEST_CHARGE,
    Advice,
    Charge,
    Gateway,
    GatewayError,
    Outcome,
    RefusedError,
    State,
)
from billing.collecting.cards.lost_charges import LostCharges
from billing.collecting.cards.models import CardCharge, CardDifference
from billing.collecting.cards.processor import gateway
from billing.collecting.methods.choosing import stop_using
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.documents.delivery.notices import notify, send_soon
from billing.invoicing.models import Invoice
from billing.invoicing.pauses import is_paused
from billing.issuing.accounts.receiving import receive_for
from billing.issuing.rebilling import rebill_failed, rebill_without_method, reissue_slip
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.balances import OpenInvoice, balances
from billing.receivables.payments.models import Payment, PaymentRequest, Source
from billing.receivables.payments.requests import (
    close_requests,
    open_requests,
    still_to_ask,
)
from billing.rules.basics.dates import ONE_DAY
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import Method
from billing.toolkit.carrying_on import carrying_on
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.restores import require_resumed

Status = CardCharge.Status
TRIED_AGAIN = {Advice.RETRY: (3, 1), Advice.AUTHENTICATE: (2, 7)}  # tries in all, and days between
BILLED_AGAIN_WITHIN = timedelta(days=62)  # a bill that was lost and issued again is this much newer


def contracts_to_charge(day: date) -> list[int]:
    return sorted({*_to_charge(day).values_list("contract", flat=True)})


def _to_charge(day: date) -> QuerySet[OpenInvoice]:
    resting = CardCharge.objects.filter(requests__invoice=OuterRef("pk"), retry_on__gt=day)
    due = still_to_ask(Method.CARD).filter(~is_paused(day), ~Exists(resting), issued_on__lte=day)
    return due.filter(
        ~Exists(_held_charges(OuterRef("contract"), OuterRef("contract__supply_point")))
    )


def _held_charges(contract: object, supply_point: object) -> QuerySet[CardDifference]:
    """Each may have paid this contract's bills already."""
    held = differences.waiting().filter(kind=CardDifference.Kind.CHARGE)
    return held.filter(Q(contract=contract) | Q(supply_point=supply_point))


def confirm_by(invoice: int, day: date) -> date | None:
    """The last day on which the holder can confirm its payment, if the card company wants that."""
    own = CardCharge.objects.filter(requests__invoice=invoice, retry_on__gt=day)
    charge = own.filter(advice=Advice.AUTHENTICATE).first()
    return charge.retry_on - ONE_DAY if charge and charge.retry_on else None


def queue_charges(day: date, contracts: Iterable[int] | None = None) -> list[BillingError]:
    """One charge for each contract's card invoices, or a slip. Returns what went wrong."""
    require_resumed()
    waiting, failures = _to_charge(day), list[BillingError]()
    for pk in contracts_to_charge(day) if contracts is None else contracts:
        with carrying_on(failures), transaction.atomic():
            contract = Contract.objects.get(pk=pk)
            lock_customers([contract.customer_id])
            if not (invoices := list(waiting.filter(contract=contract))):
                continue
            cards = contract.methods.filter(kind=Method.CARD, starts_on__isnull=False)
            card = cards.order_by("starts_on").last()
            if (
                card
                and card.is_usable
                and card.card_reference
                and sum(i.left for i in invoices) >= SMALLEST_CHARGE
            ):
                new_charge(contract, invoices, day, card.card_reference)
            elif card and not card.is_usable:
                rebill_without_method(contract, invoices, day, by_debit=False)
            else:
                for invoice in invoices:
                    reissue_slip(invoice, day)
    return failures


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
    require_resumed()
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
    invoices = Invoice.objects.filter(requests__card_charges=charge)
    if sum(balances(invoices).values()) < charge.amount:
        return None
    card, lost = cards.full_reference(charge.card_reference), LostCharges(day)
    since = invoices.aggregate(day=Min("arose_on"))["day"] - BILLED_AGAIN_WITHIN
    made = [*cards.charges(datetime.combine(since, time(), UTC), card)]
    if any(each.key == charge.key for each in made):  # it was sent after a backup was made
        charge.update(card_reference=card, was_sent=True)
        return cards.find_charge(key, card)
    own = charge.contract.card_charges.filter(payment__isnull=False)
    booked = {*own.values_list("gateway_id", flat=True)}
    unknown = [c for c in made if c.key and c.state is State.SUCCEEDED and c.id not in booked]
    for each in unknown:
        take_charge(each, lost, day)
    if unknown and (
        sum(balances(invoices).values()) < charge.amount
        or _held_charges(charge.contract_id, charge.contract.supply_point).exists()
    ):
        return None
    charge.update(card_reference=card, was_sent=True, day=day)
    return cards.charge(key, card, charge.amount, purpose_of(charge))


def take_charge(found: Charge, lost: LostCharges, day: date) -> None:
    """One that has succeeded, whether or not we have an attempt for it."""
    if found.key and (ours := CardCharge.objects.filter(key=found.key, payment=None).first()):
        conclude(ours, Outcome(State.SUCCEEDED, found.id), day)
    else:
        lost.take(found)


def look_up(charge: CardCharge, day: date) -> bool:
    """Record what the processor has, if it has anything. Sends nothing."""
    found = charge.was_sent and gateway().find_charge(str(charge.key), charge.card_reference)
    if found:
        conclude(charge, found, day)
    return bool(found)


@retry_deadlocks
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
        declined = {"last_error": outcome.cause, "advice": outcome.advice}
        charge.update(status=Status.FAILED, gateway_id=outcome.id, **declined)
        _follow_advice(charge, requests, outcome.advice, day)


def _follow_advice(
    charge: CardCharge, requests: list[PaymentRequest], advice: Advice, day: date
) -> None:
    """While there is hope the customer pays no fee. The card's own trouble is never named."""
    contract, invoices = charge.contract, [each.invoice for each in requests]
    declined = CardCharge.objects.filter(requests__invoice__in=invoices, status=Status.FAILED)
    most_tries, wait = TRIED_AGAIN.get(advice, (1, 0))
    if declined.distinct().count() < most_tries:
        close_requests(requests, PaymentRequest.Status.WITHDRAWN)
        charge.update(retry_on=day + timedelta(wait))
        if advice is Advice.AUTHENTICATE:
            amounts, until = {each.invoice: each.amount for each in requests}, timedelta(wait - 1)
            context = {"amounts": amounts, "first": invoices[0], "until": day + until}
            send_soon(notify(contract, "card_needs_you", day, context))
        return
    ended = []
    if advice is Advice.NEW_CARD:
        method = charge.card_reference.rpartition("/")[2]  # an imported one has no customer part
        cards = contract.methods.filter(kind=Method.CARD, starts_on__isnull=False)
        ended = [card for card in cards if card.card_reference.rpartition("/")[2] == method]
        for card in ended:
            stop_using(card, day)
    cause = gettext_lazy("The card company declined it")
    rebill_failed(contract, requests, day, cause, method_ended=bool(ended))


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
