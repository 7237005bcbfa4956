"""All that Tanebi asks of a card processor. No card number passes through it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from typing import Protocol
from uuid import UUID

from billing.rules.errors import BillingError

SMALLEST_CHARGE = 50


class GatewayError(BillingError):
    """There was no clear answer, so what was asked may or may not have been done."""


class RefusedError(GatewayError):
    """The processor will not do it as asked. It is our request that is wrong, not the card."""


class ForgedEventError(Exception):
    """A webhook without a good and recent signature."""


class State(StrEnum):
    PENDING = "pending"
    SUCCEEDED = "succeeded"
    FAILED = "failed"


class Advice(StrEnum):
    """What may come of a declined card."""

    NONE = ""
    RETRY = "retry"
    AUTHENTICATE = "authenticate"  # which only its holder can do
    NEW_CARD = "new_card"


@dataclass(frozen=True)
class Outcome:
    state: State
    id: str = ""
    cause: str = ""
    advice: Advice = Advice.NONE


@dataclass(frozen=True)
class Checkout:
    """A page at the processor, where the customer enters a card."""

    id: str
    state: State
    url: str = ""
    payment_id: str = ""
    card_reference: str = ""
    card_label: str = ""
    is_unknown: bool = False  # as after a change of keys


@dataclass(frozen=True)
class Purpose:
    """What a charge pays. The processor keeps it, so that it outlasts our record of the charge."""

    customer_number: str
    supply_point: str
    day: date
    bills: tuple[str, ...]
    last_invoice: int


@dataclass(frozen=True)
class Movement:
    """Money that moved on our account, whoever moved it."""

    id: str
    payment_id: str  # that of the charge
    amount: int
    state: State
    made_at: datetime


@dataclass(frozen=True)
class Charge(Movement):
    key: UUID | None  # None unless Tanebi made it
    card_reference: str
    purpose: Purpose | None


@dataclass(frozen=True)
class Repayment(Movement):
    key: UUID | None


@dataclass(frozen=True)
class Dispute(Movement):
    """It has failed if the cardholder keeps the money."""


@dataclass(frozen=True)
class Event:
    """Only a hint of what to look up, since webhooks repeat and come in any order."""

    key: UUID | None = None
    payment_id: str = ""  # of a charge that has been refunded or disputed


class Gateway(Protocol):
    """`key` is ours, and unique to one charge, refund or checkout."""

    def open_setup(self, key: str, return_url: str, cancel_url: str) -> Checkout: ...
    def open_payment(
        self, key: str, amount: int, purpose: Purpose, title: str, return_url: str, cancel_url: str
    ) -> Checkout: ...
    def checkout(self, checkout_id: str) -> Checkout: ...
    def close_checkout(self, checkout_id: str) -> None: ...
    def full_reference(self, card_reference: str) -> str: ...
    def find_charge(self, key: str, card_reference: str) -> Outcome | None: ...
    def charge(self, key: str, card_reference: str, amount: int, purpose: Purpose) -> Outcome: ...
    def charges(self, since: datetime, card_reference: str = "") -> Iterable[Charge]: ...
    def charge_by_id(self, payment_id: str) -> Charge | None: ...
    def key_of_page(self, payment_id: str) -> UUID | None: ...
    def find_refund(self, key: str, payment_id: str) -> Outcome | None: ...
    def refund(self, key: str, payment_id: str, amount: int) -> Outcome: ...
    def refunds(self, since_or_payment: datetime | str) -> Iterable[Repayment]: ...
    def disputes(self, since_or_payment: datetime | str) -> Iterable[Dispute]: ...
    def read_event(self, payload: bytes, signature: str) -> Event: ...
