"""Asking a bank or card company for an invoice's balance, and closing the request."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Exists, OuterRef, QuerySet

from billing.contracts.models import PaymentMethod
from billing.receivables.payments.balances import OpenInvoice, is_ours_to_collect, open_invoices
from billing.receivables.payments.models import PaymentRequest
from billing.rules.sections.payment_terms import Method
from billing.toolkit.inserting import insert_all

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


def open_requests(
    invoices: Iterable[OpenInvoice], channel: PaymentRequest.Channel, day: date
) -> list[PaymentRequest]:
    return insert_all(
        PaymentRequest(invoice=invoice, channel=channel, day=day, amount=invoice.left)
        for invoice in invoices
    )


def close_requests(requests: Iterable[PaymentRequest], status: Status) -> None:
    PaymentRequest.objects.filter(pk__among=[request.pk for request in requests]).update(
        status=status
    )
