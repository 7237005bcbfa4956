"""What is left to pay on invoices."""

from functools import cache
from typing import TYPE_CHECKING, TypedDict

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Sum

from billing.invoicing.models import Invoice
from billing.invoicing.slips.models import Slip
from billing.receivables.payments.models import PaymentRequest, WriteOff
from billing.rules.sections.payment_terms import Method

if TYPE_CHECKING:
    from django_stubs_ext import WithAnnotations

    class _Left(TypedDict):
        left: int

    OpenInvoice = WithAnnotations[Invoice, _Left]
else:
    OpenInvoice = Invoice


def unpaid() -> F:
    """Annotates an invoice with what is still owed on it."""
    return F("debt__left")


def open_invoices() -> QuerySet[OpenInvoice]:
    """Those with something `left` to pay, in the order that the debts arose."""
    return _open_invoices().all()


@cache  # building these takes longer than running them
def _open_invoices() -> QuerySet[OpenInvoice]:
    return Invoice.objects.annotate(left=unpaid()).filter(left__gt=0).order_by("arose_on", "number")


def with_state() -> QuerySet[OpenInvoice]:
    """All invoices, with what a page needs to call each paid, being collected or late."""
    return _with_state().all()


@cache
def _with_state() -> QuerySet[OpenInvoice]:
    own = {"invoice": OuterRef("pk")}
    write_offs = WriteOff.objects.filter(debt=OuterRef("pk"))
    given_up = write_offs.values("debt").annotate(total=Sum("amount"))
    asked = PaymentRequest.objects.filter(**own, status=PaymentRequest.Status.OPEN)
    passed_on = Invoice.objects.filter(corrects=OuterRef("pk"), lines__kind="succession")
    return Invoice.objects.annotate(
        left=unpaid(),
        is_written_off=Exists(given_up.filter(total__gt=0)),
        is_in_collection=Exists(asked),
        is_passed_on=Exists(passed_on),
        is_ours_to_collect=is_ours_to_collect(),
    )


def balances(invoices: QuerySet[Invoice]) -> dict[Invoice, int]:
    """What is left to pay on those of `invoices` that are open, oldest first."""
    return {each: each.left for each in open_invoices().filter(pk__in=invoices.values("pk"))}


def is_ours_to_collect() -> Q:
    """For a query of invoices: there is no slip, and we or a partner are yet to take it."""
    tried = PaymentRequest.objects.filter(
        invoice=OuterRef("pk"),
        status__in=(PaymentRequest.Status.PAID, PaymentRequest.Status.FAILED),
    ).exclude(channel=PaymentRequest.Channel.CHECKOUT)
    slips = Slip.objects.filter(invoice=OuterRef("pk"))
    joint_slips = Slip.also_covers.through.objects.filter(invoice=OuterRef("pk"))
    by_slip = Q(payment_method=Method.SLIP, collected_with="")
    return Q(~by_slip, ~Exists(tried), ~Exists(slips), ~Exists(joint_slips))
