"""Telling a customer something, by mail and perhaps on paper."""

from collections.abc import Mapping
from datetime import date
from typing import Any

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


def notify(
    contract: Contract,
    kind: str,
    day: date,
    context: Mapping[str, Any],
    *,
    slip: Slip | None = None,
    invoice: Invoice | None = None,
    enclosure: StoredPdf | None = None,
    by_post: bool = False,
) -> Delivery:
    """Queue the template `kind` in the customer's language. Its first line is the subject."""
    notice = _written(
        kind, day, {**context, "contract": contract, "slip": slip}, contract.customer.language
    )
    notice.contract, notice.enclosure = contract, enclosure
    notice.save()
    return Delivery.objects.create(
        customer_id=contract.customer_id,
        notice=notice,
        invoice=invoice,
        slip=slip,
        by_post=by_post or slip is not None,
    )


def notify_each(kind: str, day: date, contexts: Mapping[Contract, Mapping[str, Any]]) -> None:
    """As `notify`, for many contracts. Load their customers with them."""
    notices = {}
    for contract, context in contexts.items():
        notices[contract] = _written(
            kind, day, {**context, "contract": contract}, contract.customer.language
        )
        notices[contract].contract = contract
    Notice.objects.bulk_create(notices.values())
    Delivery.objects.bulk_create(
        Delivery(customer_id=contract.customer_id, notice=notice)
        for contract, notice in notices.items()
    )


def notify_address(
    address: str, language: str, kind: str, day: date, context: Mapping[str, Any]
) -> Delivery:
    """For someone who is no customer, or for an address that is no longer on file."""
    notice = _written(kind, day, context, language)
    notice.save()
    return Delivery.objects.create(notice=notice, sent_to=address)


def _written(kind: str, day: date, context: Mapping[str, Any], language: str) -> Notice:
    with translation.override(language):
        text = render_to_string(
            f"notices/{language}/{kind}.txt", {**context, "site_url": settings.SITE_URL}
        )
    subject, body = (part.strip() for part in text.strip().split("\n", 1))
    return Notice(kind=kind, day=day, subject=subject, body=body, language=language)


def send_soon(delivery: Delivery) -> None:
    """For mail that someone is waiting for. If this fails, the outbox still has it."""
    arguments = {"delivery_ids": [delivery.pk]}
    transaction.on_commit(
        lambda: send_deliveries.apply_async(kwargs=arguments, queue="urgent"), robust=True
    )
