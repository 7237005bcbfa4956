"""Telling a customer something, by mail and perhaps on paper."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db import transaction
from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.models import Contract
from billing.delivery.models import Delivery, Notice
from billing.delivery.tasks import send_deliveries
from billing.documents.models import StoredPdf
from billing.invoicing.models import Invoice
from billing.slips.models import Slip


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
    """Queue templates/notices/`kind`.txt, whose first line is the subject."""
    with translation.override("ja"):
        text = render_to_string(
            f"notices/{kind}.txt", {**context, "contract": contract, "slip": slip}
        )
    subject, body = (part.strip() for part in text.strip().split("\n", 1))
    notice = Notice.objects.create(
        contract=contract, kind=kind, day=day, subject=subject, body=body, enclosure=enclosure
    )
    return Delivery.objects.create(
        customer_id=contract.customer_id,
        notice=notice,
        invoice=invoice,
        slip=slip,
        by_post=by_post or slip is not None,
    )


def send_soon(delivery: Delivery) -> None:
    """For mail that someone is waiting for. If this fails, the outbox still has it."""
    transaction.on_commit(lambda: send_deliveries.delay(delivery_ids=[delivery.pk]), robust=True)
