"""What a customer may pay us directly, by slip or by card, and what has to be paid with it."""

from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from billing.invoicing.models import Invoice
from billing.invoicing.pauses import is_paused
from billing.invoicing.slips.models import Slip, latest_slip
from billing.receivables.payments.balances import OpenInvoice, is_ours_to_collect, open_invoices
from billing.rules.sections.payment_terms import Method
from billing.toolkit.lookups import Ids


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
    return not invoice.is_ours_to_collect


def paid_together(invoice: Invoice, day: date) -> QuerySet[OpenInvoice]:
    """What paying this invoice has to cover: the rest of its slip, and all that is overdue."""
    slip = latest_slip(invoice)
    return _named_or_overdue(slip.invoice_ids if slip else [invoice.pk], invoice.customer_id, day)


def _named_or_overdue(named: Ids, customer: int, day: date) -> QuerySet[OpenInvoice]:
    late = Q(due_on__lt=day, issued_on__lt=day) & ~is_ours_to_collect() & ~is_paused(day)
    return open_invoices().filter(Q(pk__among=named) | late, customer=customer)


def current_slip(invoice: Invoice, day: date) -> Slip | None:
    """Its latest slip, if that can still be used and asks for just what is owed."""
    slip = latest_slip(invoice)
    if slip is None or day > slip.usable_until:
        return None
    if invoice.late_after < day:
        owed = _named_or_overdue(slip.invoice_ids, invoice.customer_id, day)
    else:
        owed = open_invoices().filter(pk__among=slip.invoice_ids)
    return slip if sum(owed.values_list("left", flat=True)) == slip.amount else None
