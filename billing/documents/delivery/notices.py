"""Telling a customer something, by mail and perhaps on paper."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

from django.conf import settings
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.models import Contract
from billing.documents.delivery.models import Delivery, Notice
from billing.documents.delivery.tasks import send_deliveries
from billing.documents.models import StoredPdf
from billing.invoicing.models import Invoice
from billing.invoicing.slips.models import Slip
from billing.toolkit.background import hand_over
from billing.toolkit.inserting import insert_all


class Message(NamedTuple):
    """The template `kind`, for a contract's customer. Its first line is the subject."""

    contract: Contract
    kind: str
    day: date
    context: Mapping[str, Any]
    slip: Slip | None = None
    invoice: Invoice | None = None
    enclosure: StoredPdf | None = None
    by_post: bool = False


def notify(
    contract: Contract, kind: str, day: date, context: Mapping[str, Any], **enclosed: Any
) -> Delivery:
    return notify_all([Message(contract, kind, day, context, **enclosed)])[0]


def notify_all(messages: Iterable[Message]) -> list[Delivery]:
    """Queue each in its customer's language. Load the customers with the contracts."""
    listed = list(messages)
    return insert_all(
        Delivery(
            customer_id=each.contract.customer_id,
            notice=notice,
            invoice=each.invoice,
            slip=each.slip,
            by_post=each.by_post or each.slip is not None,
        )
        for each, notice in zip(listed, insert_all(map(_notice, listed)), strict=True)
    )


def _notice(message: Message) -> Notice:
    contract = message.contract
    context = {**message.context, "contract": contract, "slip": message.slip}
    notice = _written(message.kind, message.day, context, contract.customer.language)
    notice.contract, notice.enclosure = contract, message.enclosure
    return notice


def notify_address(
    address: str,
    language: str,
    kind: str,
    day: date,
    context: Mapping[str, Any],
    *,
    addressee: Mapping[str, str] | None = None,
    by_post: bool = False,
) -> Delivery:
    """For someone who is no customer, or for an address that is no longer on file.

    With an `addressee`, it is also printed if the mail fails.
    """
    notice = _written(kind, day, context, language)
    notice.addressee = addressee
    notice.save()
    status = Delivery.Status.PENDING if address else Delivery.Status.NO_ADDRESS
    return Delivery.objects.create(notice=notice, sent_to=address, by_post=by_post, status=status)


def _written(kind: str, day: date, context: Mapping[str, Any], language: str) -> Notice:
    with translation.override(language):
        text = render_to_string(
            f"notices/{language}/{kind}.txt", {**context, "site_url": settings.SITE_URL}
        )
    subject, body = (part.strip() for part in text.strip().split("\n", 1))
    return Notice(kind=kind, day=day, subject=subject, body=body, language=language)


def send_soon(delivery: Delivery) -> None:
    """For mail that someone is waiting for. If this fails, the outbox still has it."""
    arguments: dict[str, object] = {"delivery_ids": [delivery.pk]}
    transaction.on_commit(
        lambda: hand_over(send_deliveries, arguments, queue="urgent"), robust=True
    )
