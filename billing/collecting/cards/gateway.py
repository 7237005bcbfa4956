"""All that Tanebi asks of a card processor. No card number passes through it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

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


@dataclass(frozen=True)
class Outcome:
    state: State
    id: str = ""
    cause: str = ""


@dataclass(frozen=True)
class Checkout:
    """A page at the processor, where the customer enters a card."""

    id: str
    state: State
    url: str = ""
    payment_id: str = ""
    card_reference: str = ""
    card_label: str = ""


@dataclass(frozen=True)
class Event:
    """Only a hint of what to look up, since webhooks repeat and come in any order."""

    key: str = ""
    disputed_payment_id: str = ""


class Gateway(Protocol):
    """`key` is ours, and unique to one charge, refund or checkout."""

    def open_setup(self, key: str, return_url: str, cancel_url: str) -> Checkout: ...
    def open_payment(
        self, key: str, amount: int, title: str, return_url: str, cancel_url: str
    ) -> Checkout: ...
    def checkout(self, checkout_id: str) -> Checkout: ...
    def close_checkout(self, checkout_id: str) -> None: ...
    def full_reference(self, card_reference: str) -> str: ...
    def find_charge(self, key: str, card_reference: str) -> Outcome | None: ...
    def charge(self, key: str, card_reference: str, amount: int) -> Outcome: ...
    def find_refund(self, key: str, payment_id: str) -> Outcome | None: ...
    def refund(self, key: str, payment_id: str, amount: int) -> Outcome: ...
    def read_event(self, payload: bytes, signature: str) -> Event: ...
