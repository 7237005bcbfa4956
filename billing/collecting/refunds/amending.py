"""Cancelling or correcting a refund that has not been sent."""

from datetime import date
from typing import Any

from django.db import transaction
from django.dispatch import Signal, receiver
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.models import CardRefund
from billing.collecting.payments import adjusting
from billing.collecting.refunds import paying
from billing.collecting.refunds.models import RefundTransfer
from billing.contracts.locking import lock_customers
from billing.contracts.models import PaymentMethod
from billing.receivables.payments.models import Refund
from billing.rules.errors import BillingError

# Sent with `old`, `day`, and `new`: the refund that stands in its place, if any.
refund_amended = Signal()
SOURCE_IS_GONE = "入金の取消"


def can_amend(refund: Refund) -> bool:
    """Only staff know whether one that they pay some other way has gone."""
    if hasattr(refund, "cancellation"):
        return False
    if refund.to_card:
        return CardRefund.objects.filter(refund=refund, status=CardRefund.Status.FAILED).exists()
    batch = refund.transfer.batch if hasattr(refund, "transfer") else None
    return batch is None or batch.is_untouched


@transaction.atomic
def cancel(refund: Refund, day: date, reason: str) -> None:
    """Its amount is the customer's credit again."""
    _take_back(_held(refund), day, reason)
    refund_amended.send(None, old=refund, new=None, day=day)


@transaction.atomic
def correct(
    refund: Refund, amount: int, account: PaymentMethod | None, day: date, reason: str
) -> Refund:
    """Returns the refund that stands. Only another amount, or leaving the card, is booked.

    With no `account`, staff pay it back some other way.
    """
    standing = _held(refund)
    if amount != refund.amount or refund.to_card:
        _take_back(standing, day, reason)
        standing = adjusting.refund(refund.customer, amount, day, reason)
    elif not account:
        _drop_transfer(standing)
    if account:
        paying.send_to(standing, account)
    refund_amended.send(None, old=refund, new=Refund.objects.get(pk=standing.pk), day=day)
    return standing


def _held(refund: Refund) -> Refund:
    """As it is now, with every export kept away from it until the transaction ends."""
    lock_customers([refund.customer_id])
    transfer = RefundTransfer.objects.select_for_update().filter(pk=refund.pk).first()
    if transfer and transfer.batch:
        transfer.batch.locked()
    stored = Refund.objects.get(pk=refund.pk)
    if not can_amend(stored):
        raise BillingError(_("This refund has been sent or cancelled already."))
    return stored


def _take_back(refund: Refund, day: date, reason: str) -> None:
    _drop_transfer(refund)
    adjusting.cancel_refund(refund, day, reason)


def _drop_transfer(refund: Refund) -> None:
    if transfer := RefundTransfer.objects.filter(pk=refund.pk).first():
        transfer.delete()
        if transfer.batch and not transfer.batch.transfers.exists():
            transfer.batch.delete()


@receiver(adjusting.refunds_uncovered)
def _stop_what_has_not_gone(customer_id: int, day: date, **kwargs: Any) -> None:
    """Money that the bank has taken back is not paid out as well."""
    own = Refund.objects.filter(customer=customer_id, transfer__isnull=False)
    for refund in own.order_by("-pk"):
        if can_amend(refund) and adjusting.refunded_too_much(customer_id):
            cancel(refund, day, SOURCE_IS_GONE)
