"""Asking a bank or card company for an invoice's balance, and closing the request."""

from collections.abc import Collection, Iterable
from datetime import date
from functools import cache
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.contracts.models import PaymentMethod
from billing.invoicing.models import Invoice
from billing.ledger.posting import post_events
from billing.pauses.models import is_paused
from billing.payments.balances import OpenInvoice, is_ours_to_collect, open_invoices
from billing.payments.models import Payment, PaymentRequest
from billing.payments.settlement import allocate
from billing.rules.payment_terms import Method
from billing.slips.models import latest_slip

Status = PaymentRequest.Status


def is_being_collected() -> Exists:
    return Exists(PaymentRequest.objects.filter(invoice=OuterRef("pk"), status=Status.OPEN))


def still_to_ask(method: Method) -> QuerySet[OpenInvoice]:
    """Invoices to collect by `method`. Each is asked for once: after that it goes by slip."""
    own = open_invoices().filter(payment_method=method, collected_with="")
    return own.filter(is_ours_to_collect(), ~is_being_collected())


def usable_accounts() -> QuerySet[PaymentMethod]:
    """Each contract's latest bank account, unless it is gone. An earlier one is never debited."""
    accounts = PaymentMethod.objects.filter(kind=Method.DEBIT, starts_on__isnull=False)
    later = accounts.filter(contract=OuterRef("contract"), starts_on__gt=OuterRef("starts_on"))
    return accounts.filter(~Exists(later), is_usable=True)


def payable_to_us(day: date) -> QuerySet[OpenInvoice]:
    """Open invoices, less those that another bill is still expected to collect."""
    on_another_bill = Q(payment_method=Method.CARRIER) | ~Q(collected_with="")
    return open_invoices().exclude(on_another_bill & Q(due_on__gte=day))


def may_pay_by_slip(invoice: Any, day: date) -> bool:
    """For one from `with_state`. Not in place of a debit, a charge or another bill yet to come."""
    if not invoice.left or invoice.is_in_collection:
        return False
    if invoice.due_on < day:
        return True
    if invoice.payment_method == Method.CARRIER or invoice.collected_with:
        return False
    if invoice.payment_method == Method.SLIP or invoice.has_failed:
        return True
    return not _ours_to_collect().filter(pk=invoice.pk).exists()


@cache
def _ours_to_collect() -> QuerySet[Invoice]:
    return Invoice.objects.filter(is_ours_to_collect())


def paid_together(invoice: Invoice, day: date) -> QuerySet[OpenInvoice]:
    """What paying this invoice has to cover: the rest of its slip, and all that is overdue."""
    slip = latest_slip(invoice)
    named = Q(pk__in=slip.invoice_ids if slip else [invoice.pk])
    late = Q(due_on__lt=day, issued_on__lt=day) & ~is_ours_to_collect() & ~is_paused(day)
    return open_invoices().filter(named | late, customer=invoice.customer_id)


def open_requests(
    invoices: Iterable[OpenInvoice], channel: PaymentRequest.Channel, day: date
) -> list[PaymentRequest]:
    return PaymentRequest.objects.bulk_create(
        PaymentRequest(invoice=invoice, channel=channel, day=day, amount=invoice.left)
        for invoice in invoices
    )


def close_requests(requests: Iterable[PaymentRequest], status: Status) -> None:
    PaymentRequest.objects.filter(pk__in=[request.pk for request in requests]).update(status=status)


def receive_for(paid: Collection[tuple[Payment, Collection[PaymentRequest]]]) -> None:
    """Like `receive`, for payments that answer requests. Their customers must be locked."""
    for payment, requests in paid:
        payment.meant_for = [request.invoice_id for request in requests]
    post_events(Payment.objects.bulk_create(payment for payment, _requests in paid))
    answered = []
    for payment, requests in paid:
        for request in requests:
            request.payment, request.status = payment, Status.PAID
            answered.append(request)
    PaymentRequest.objects.bulk_update(answered, ["payment", "status"])
    allocate([payment for payment, _requests in paid])
