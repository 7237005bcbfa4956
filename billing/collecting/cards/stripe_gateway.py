"""The gateway on Stripe's SDK. A card's reference is `customer id/payment method id`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

import stripe
from django.conf import settings
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.gateway import (
    Advice,
    Checkout,
    Dispute,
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
CHARGE_STATES = {
    "succeeded": State.SUCCEEDED,
    "canceled": State.FAILED,
    "requires_payment_method": State.FAILED,
}
REFUND_STATES = {"succeeded": State.SUCCEEDED, "failed": State.FAILED, "canceled": State.FAILED}
DISPUTE_STATES = {"won": State.SUCCEEDED, "warning_closed": State.SUCCEEDED, "lost": State.FAILED}
DISPUTES_LAST, REFUNDS_FAIL_WITHIN = timedelta(days=180), timedelta(days=60)
# By docs.stripe.com/declines/codes. A decline code or an advice code may match, in this order.
ADVICE = {
    Advice.AUTHENTICATE: "authentication_required",
    Advice.NEW_CARD: """do_not_try_again confirm_card_data expired_card lost_card stolen_card
        pickup_card restricted_card invalid_account incorrect_number invalid_number fraudulent
        invalid_expiry_month invalid_expiry_year new_account_information_available
        merchant_blacklist card_not_supported currency_not_supported transaction_not_allowed
        revocation_of_authorization revocation_of_all_authorizations stop_payment_order""",
    Advice.RETRY: """try_again_later processing_error issuer_not_available reenter_transaction
        approve_with_id""",
}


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
        try:
            session: Any = self._api.checkout.sessions.retrieve(checkout_id, {"expand": expand})
        except stripe.InvalidRequestError as error:
            if error.code != "resource_missing":
                raise
            return Checkout(checkout_id, State.FAILED, is_unknown=True)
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
            return _declined(error.error)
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

    @_in_our_terms()
    def disputes(self, payment_id: str = "") -> list[Dispute]:
        """Of one payment, or all that are recent."""
        wanted: Any = {"payment_intent": payment_id} if payment_id else _since(DISPUTES_LAST)
        return [
            Dispute(str(d.payment_intent), d.amount, DISPUTE_STATES.get(d.status, State.PENDING))
            for d in self._api.disputes.list(wanted).auto_paging_iter()
        ]

    @_in_our_terms()
    def failed_refunds(self) -> list[str]:
        """The keys of the recent ones."""
        refunds = self._api.refunds.list(_since(REFUNDS_FAIL_WITHIN)).auto_paging_iter()
        return [_key_of(each) for each in refunds if _refund_outcome(each).state is State.FAILED]

    def read_event(self, payload: bytes, signature: str) -> Event:
        try:
            event = self._client.construct_event(payload, signature, settings.STRIPE_WEBHOOK_SECRET)
        except (stripe.SignatureVerificationError, ValueError) as error:
            raise ForgedEventError from error
        subject = event.data.object
        if event.type.startswith("charge.dispute."):
            return Event(disputed_payment_id=getattr(subject, "payment_intent", None) or "")
        return Event(key=_key_of(subject))


def _key_of(record: Any) -> str:
    return str(getattr(getattr(record, "metadata", None), KEY, ""))


def _since(age: timedelta) -> Any:
    return {"created": {"gte": int(time.time() - age.total_seconds())}, "limit": 100}


def _charge_outcome(intent: stripe.PaymentIntent) -> Outcome:
    if intent.status == "requires_action":
        return Outcome(State.FAILED, intent.id, intent.status, Advice.AUTHENTICATE)
    if (state := CHARGE_STATES.get(intent.status, State.PENDING)) is State.FAILED:
        return _declined(getattr(intent, "last_payment_error", None), intent.id)
    return Outcome(state, intent.id)


def _declined(error: Any, intent_id: str = "") -> Outcome:
    codes = [getattr(error, name, None) for name in ("decline_code", "code", "advice_code")]
    advised = (each for each, named in ADVICE.items() if {*codes} & {*named.split()})
    return Outcome(State.FAILED, intent_id, codes[0] or codes[1] or "", next(advised, Advice.NONE))


def _refund_outcome(refund: stripe.Refund) -> Outcome:
    return Outcome(REFUND_STATES.get(refund.status or "", State.PENDING), refund.id)
