"""The gateway on Stripe's SDK. A card's reference is `customer id/payment method id`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import stripe
from django.conf import settings
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.gateway import (
    Checkout,
    Event,
    ForgedEventError,
    GatewayError,
    Outcome,
    RefusedError,
    State,
)

KEY = "tanebi_key"
CHECKOUT_SECONDS = 35 * 60  # Stripe's shortest is 30 minutes, by its own clock
CHECKOUT_STATES = {"complete": State.SUCCEEDED, "expired": State.FAILED}
# Off-session, nobody is there to take the action that `requires_action` asks for.
CHARGE_STATES = {
    "succeeded": State.SUCCEEDED,
    "canceled": State.FAILED,
    "requires_action": State.FAILED,
    "requires_payment_method": State.FAILED,
}
REFUND_STATES = {"succeeded": State.SUCCEEDED, "failed": State.FAILED, "canceled": State.FAILED}


@contextmanager
def _in_our_terms() -> Iterator[None]:
    try:
        yield
    except stripe.InvalidRequestError as error:
        raise RefusedError(_("Stripe refused: %(cause)s"), cause=error.user_message) from error
    except stripe.StripeError as error:
        # Only the kind of error: its text may quote the secret key.
        message = _("Stripe gave no clear answer (%(cause)s).")
        raise GatewayError(message, cause=type(error).__name__) from error


class StripeGateway:
    def __init__(self) -> None:
        self._client = stripe.StripeClient(
            settings.STRIPE_SECRET_KEY,
            base_addresses={"api": settings.STRIPE_API_BASE},
            http_client=stripe.RequestsClient(timeout=settings.STRIPE_TIMEOUT),
            max_network_retries=0,  # we look before we try again
        )
        self._api = self._client.v1

    @_in_our_terms()
    def open_setup(self, key: str, return_url: str, cancel_url: str) -> Checkout:
        customer = self._api.customers.create({"metadata": {KEY: key}})
        return self._open(key, return_url, cancel_url, mode="setup", customer=customer.id)

    @_in_our_terms()
    def open_payment(
        self, key: str, amount: int, title: str, return_url: str, cancel_url: str
    ) -> Checkout:
        price = {"currency": "jpy", "unit_amount": amount, "product_data": {"name": title}}
        items = [{"price_data": price, "quantity": 1}]
        return self._open(key, return_url, cancel_url, mode="payment", line_items=items)

    def _open(self, key: str, return_url: str, cancel_url: str, **particulars: Any) -> Checkout:
        parameters: Any = {
            "allowed_payment_method_types": ["card"],
            "success_url": return_url,
            "cancel_url": cancel_url,
            "expires_at": int(time.time()) + CHECKOUT_SECONDS,
            "metadata": {KEY: key},
            **particulars,
        }
        session = self._api.checkout.sessions.create(parameters, {"idempotency_key": key})
        return Checkout(session.id, State.PENDING, session.url or "")

    @_in_our_terms()
    def checkout(self, checkout_id: str) -> Checkout:
        expand = ["setup_intent.payment_method"]
        session: Any = self._api.checkout.sessions.retrieve(checkout_id, {"expand": expand})
        state = CHECKOUT_STATES.get(session.status, State.PENDING)
        if state is not State.SUCCEEDED:
            return Checkout(session.id, state, session.url or "")
        if session.mode == "payment":
            state = state if session.payment_status == "paid" else State.PENDING
            return Checkout(session.id, state, payment_id=session.payment_intent)
        method = session.setup_intent.payment_method
        return Checkout(
            session.id,
            state,
            card_reference=f"{session.customer}/{method.id}",
            card_label=f"{method.card.brand.upper()} ****{method.card.last4}",
        )

    @_in_our_terms()
    def close_checkout(self, checkout_id: str) -> None:
        with suppress(stripe.InvalidRequestError):  # it is complete or expired already
            self._api.checkout.sessions.expire(checkout_id)

    @_in_our_terms()
    def full_reference(self, card_reference: str) -> str:
        """An imported reference may name the payment method alone."""
        if "/" in card_reference:
            return card_reference
        method = self._api.payment_methods.retrieve(card_reference)
        if not method.customer:
            raise RefusedError(_("This card is attached to no customer at Stripe."))
        return f"{method.customer}/{method.id}"

    @_in_our_terms()
    def find_charge(self, key: str, card_reference: str) -> Outcome | None:
        # A list is up to date. Stripe's search can lag.
        customer = card_reference.partition("/")[0]
        intents = self._api.payment_intents.list({"customer": customer, "limit": 100})
        found = (each for each in intents.auto_paging_iter() if _key_of(each) == key)
        return next(map(_charge_outcome, found), None)

    @_in_our_terms()
    def charge(self, key: str, card_reference: str, amount: int) -> Outcome:
        customer, _slash, method = card_reference.partition("/")
        try:
            intent = self._api.payment_intents.create(
                {
                    "amount": amount,
                    "currency": "jpy",
                    "customer": customer,
                    "payment_method": method,
                    "allowed_payment_method_types": ["card"],
                    "confirm": True,
                    "off_session": True,
                    "metadata": {KEY: key},
                },
                {"idempotency_key": key},
            )
        except stripe.CardError as error:
            return Outcome(State.FAILED, cause=error.code or "")
        return _charge_outcome(intent)

    @_in_our_terms()
    def find_refund(self, key: str, payment_id: str) -> Outcome | None:
        refunds = self._api.refunds.list({"payment_intent": payment_id, "limit": 100})
        found = (each for each in refunds.auto_paging_iter() if _key_of(each) == key)
        return next(map(_refund_outcome, found), None)

    @_in_our_terms()
    def refund(self, key: str, payment_id: str, amount: int) -> Outcome:
        made = self._api.refunds.create(
            {"payment_intent": payment_id, "amount": amount, "metadata": {KEY: key}},
            {"idempotency_key": key},
        )
        return _refund_outcome(made)

    def read_event(self, payload: bytes, signature: str) -> Event:
        try:
            event = self._client.construct_event(payload, signature, settings.STRIPE_WEBHOOK_SECRET)
        except (stripe.SignatureVerificationError, ValueError) as error:
            raise ForgedEventError from error
        subject = event.data.object
        if event.type == "charge.dispute.created":
            return Event(disputed_payment_id=getattr(subject, "payment_intent", None) or "")
        return Event(key=_key_of(subject))


def _key_of(record: Any) -> str:
    return str(getattr(getattr(record, "metadata", None), KEY, ""))


def _charge_outcome(intent: stripe.PaymentIntent) -> Outcome:
    cause = getattr(getattr(intent, "last_payment_error", None), "code", "")
    return Outcome(CHARGE_STATES.get(intent.status, State.PENDING), intent.id, cause or "")


def _refund_outcome(refund: stripe.Refund) -> Outcome:
    return Outcome(REFUND_STATES.get(refund.status or "", State.PENDING), refund.id)
