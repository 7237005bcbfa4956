"""Asking a bank or card company for an invoice's balance, and closing the request."""

from collections.abc import Collection, Iterable
from datetime import date

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.invoicing.models import Invoice
from billing.ledger.posting import post_events
from billing.payments.balances import OpenInvoice, open_invoices
from billing.payments.models import Payment, PaymentRequest
from billing.payments.settlement import settle
from billing.rules.payment_terms import Method

Status = PaymentRequest.Status


def is_being_collected() -> Exists:
    return Exists(PaymentRequest.objects.filter(invoice=OuterRef("pk"), status=Status.OPEN))


def still_to_ask(method: Method) -> QuerySet[OpenInvoice]:
    """Invoices to collect by `method`. Each is asked for once: after that it goes by slip."""
    asked = PaymentRequest.objects.filter(invoice=OuterRef("pk"))
    tried = asked.filter(status__in=(Status.PAID, Status.FAILED))
    tried = tried.exclude(channel=PaymentRequest.Channel.CHECKOUT)
    own = open_invoices().filter(payment_method=method, collected_with="")
    return own.filter(~is_being_collected(), ~Exists(tried), slips=None, joint_slips=None)


def payable_to_us(day: date) -> QuerySet[OpenInvoice]:
    """Open invoices, less those that another bill is still expected to collect."""
    on_another_bill = Q(payment_method=Method.CARRIER) | ~Q(collected_with="")
    return open_invoices().exclude(on_another_bill & Q(due_on__gte=day))


def may_pay_by_slip(invoice: Invoice, day: date) -> bool:
    """Whether its customer may ask for a slip: not in place of a debit or charge yet to come."""
    own = payable_to_us(day).filter(~is_being_collected(), pk=invoice.pk)
    if invoice.payment_method in (Method.DEBIT, Method.CARD):
        to_come = still_to_ask(Method(invoice.payment_method)).filter(due_on__gte=day)
        own = own.exclude(pk__in=to_come.filter(pk=invoice.pk).values("pk"))
    return own.exists()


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
    post_events(Payment.objects.bulk_create(payment for payment, _requests in paid))
    answered = []
    for payment, requests in paid:
        for request in requests:
            request.payment, request.status = payment, Status.PAID
            answered.append(request)
    PaymentRequest.objects.bulk_update(answered, ["payment", "status"])
    purposes = {payment.reference: {r.invoice_id for r in requests} for payment, requests in paid}
    settle({payment.customer_id for payment, _requests in paid}, purposes=purposes)
