"""The gateway on Stripe's SDK. A card's reference is `customer id/payment method id`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from typing import Any
from uuid import UUID

import stripe
from django.conf import settings
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.gateway import (
    Advice,
    Charge,
    Checkout,
    Dispute,
    Event,
    ForgedEventError,
    GatewayError,
    Outcome,
    Purpose,
    RefusedError,
    Repayment,
    State,
)

KEY = "tanebi_key"
MOST_BILLS = 30  # their names then fit the 500 characters of a metadata value
CHECKOUT_SECONDS = 35 * 60  # Stripe's shortest is 30 minutes, by its own clock
CHECKOUT_STATES = {"complete": State.SUCCEEDED, "expired": State.FAILED}
CHARGE_STATES = {
    "succeeded": State.SUCCEEDED,
    "canceled": State.FAILED,
    "requires_payment_method": State.FAILED,
}
REFUND_STATES = {"succeeded": State.SUCCEEDED, "failed": State.FAILED, "canceled": State.FAILED}
DISPUTE_STATES = {"won": State.SUCCEEDED, "warning_closed": State.SUCCEEDED, "lost": State.FAILED}
EVENTS_OF_A_CHARGE = ("charge.dispute.", "charge.refund", "refund.")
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
        self, key: str, amount: int, purpose: Purpose, title: str, return_url: str, cancel_url: str
    ) -> Checkout:
        price = {"currency": "jpy", "unit_amount": amount, "product_data": {"name": title}}
        items = [{"price_data": price, "quantity": 1}]
        intent = {"metadata": _metadata(key, purpose)}  # it does not inherit the page's
        return self._open(
            key,
            return_url,
            cancel_url,
            mode="payment",
            line_items=items,
            payment_intent_data=intent,
        )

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
    def charge(self, key: str, card_reference: str, amount: int, purpose: Purpose) -> Outcome:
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
                    "metadata": _metadata(key, purpose),
                },
                {"idempotency_key": key},
            )
        except stripe.CardError as error:
            return _declined(error.error)
        return _charge_outcome(intent)

    def charges(self, since: datetime, card_reference: str = "") -> Iterator[Charge]:
        """Those in yen, of one card's holder or of everyone."""
        holder = {"customer": card_reference.partition("/")[0]} if card_reference else {}
        with _in_our_terms():
            for intent in self._api.payment_intents.list(_of(since) | holder).auto_paging_iter():
                if intent.currency == "jpy":
                    yield _charge(intent)

    @_in_our_terms()
    def charge_by_id(self, payment_id: str) -> Charge | None:
        try:
            intent = self._api.payment_intents.retrieve(payment_id)
        except stripe.InvalidRequestError as error:
            if error.code != "resource_missing":
                raise
            return None
        return _charge(intent) if intent.currency == "jpy" else None

    @_in_our_terms()
    def key_of_page(self, payment_id: str) -> UUID | None:
        sessions = self._api.checkout.sessions.list({"payment_intent": payment_id})
        return next(map(_our_key, sessions.data), None)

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
    def refunds(self, since_or_payment: datetime | str) -> list[Repayment]:
        found = self._api.refunds.list(_of(since_or_payment)).auto_paging_iter()
        return [
            Repayment(*_facts(each, _refund_outcome(each).state), _our_key(each))
            for each in found
            if each.currency == "jpy" and each.payment_intent
        ]

    @_in_our_terms()
    def disputes(self, since_or_payment: datetime | str) -> list[Dispute]:
        found = self._api.disputes.list(_of(since_or_payment)).auto_paging_iter()
        return [
            Dispute(*_facts(each, _dispute_state(each)))
            for each in found
            if each.currency == "jpy" and each.payment_intent
        ]

    def read_event(self, payload: bytes, signature: str) -> Event:
        try:
            event = self._client.construct_event(payload, signature, settings.STRIPE_WEBHOOK_SECRET)
        except (stripe.SignatureVerificationError, ValueError) as error:
            raise ForgedEventError from error
        subject = event.data.object
        if event.type.startswith(EVENTS_OF_A_CHARGE):
            return Event(payment_id=getattr(subject, "payment_intent", None) or "")
        return Event(key=_our_key(subject))


def _key_of(record: Any) -> str:
    return str(getattr(getattr(record, "metadata", None), KEY, ""))


def _our_key(record: Any) -> UUID | None:
    try:
        return UUID(_key_of(record))
    except ValueError:
        return None


def _of(since_or_payment: datetime | str) -> Any:
    """The parameters of a list."""
    if isinstance(since_or_payment, str):
        return {"payment_intent": since_or_payment, "limit": 100}
    return {"created": {"gte": int(since_or_payment.timestamp())}, "limit": 100}


def _metadata(key: str, purpose: Purpose) -> dict[str, str]:
    return {
        KEY: key,
        "tanebi_customer": purpose.customer_number,
        "tanebi_supply_point": purpose.supply_point,
        "tanebi_day": purpose.day.isoformat(),
        "tanebi_bills": " ".join(purpose.bills[:MOST_BILLS]),
        "tanebi_last_invoice": str(purpose.last_invoice),
    }


def _purpose(intent: stripe.PaymentIntent) -> Purpose | None:
    """None for a charge of formats 1 and 2, or one whose metadata has been edited."""
    kept = intent.metadata
    try:
        return Purpose(
            kept["tanebi_customer"],
            kept["tanebi_supply_point"],
            date.fromisoformat(kept["tanebi_day"]),
            tuple(kept["tanebi_bills"].split()),
            int(kept["tanebi_last_invoice"]),
        )
    except (KeyError, ValueError):
        return None


def _facts(record: Any, state: State) -> tuple[str, str, int, State, datetime]:
    payment_id = record.id if record.object == "payment_intent" else record.payment_intent
    return record.id, payment_id, record.amount, state, datetime.fromtimestamp(record.created, UTC)


def _charge(intent: stripe.PaymentIntent) -> Charge:
    # A page that nobody finished may wait for its holder for ever, so only this one is undecided.
    undecided = State.PENDING if intent.status == "processing" else State.FAILED
    state = State.SUCCEEDED if intent.status == "succeeded" else undecided
    card = f"{intent.customer}/{intent.payment_method}" if intent.customer else ""
    return Charge(*_facts(intent, state), _our_key(intent), card, _purpose(intent))


def _dispute_state(dispute: stripe.Dispute) -> State:
    if dispute.status == "prevented":  # it was blocked, or resolved by giving the money back
        is_paid_back = sum(each.amount for each in dispute.balance_transactions) < 0
        return State.FAILED if is_paid_back else State.SUCCEEDED
    return DISPUTE_STATES.get(dispute.status, State.PENDING)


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
