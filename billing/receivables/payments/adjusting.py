"""What staff do to an account besides taking money: reversals, refunds and write-offs."""

from collections.abc import Collection
from datetime import date

from django.db import transaction
from django.db.models import Sum
from django.utils.translation import gettext_noop as _

from billing.contracts.models import Customer, lock_customers
from billing.invoicing.families import reductions
from billing.invoicing.models import Invoice
from billing.metering.holds.models import Hold
from billing.receivables.ledger.posting import post_events
from billing.receivables.payments.balances import open_invoices, unpaid
from billing.receivables.payments.interest import accrue_interest
from billing.receivables.payments.models import (
    Allocation,
    Payment,
    PaymentRequest,
    Refund,
    Reversal,
    Source,
    Unconfirmed,
    UnmatchedMoney,
    WriteOff,
)
from billing.receivables.payments.settlement import Money, settle, unallocated
from billing.rules.errors import BillingError


@transaction.atomic
def reverse(payment: Payment, day: date, reason: str, *, requeue: bool = False) -> Reversal:
    """Undo a payment. With `requeue` the money is real, and waits to be matched again."""
    lock_customers([payment.customer_id])
    if Reversal.objects.filter(payment=payment).exists():
        raise BillingError(_("This payment has been reversed already."))
    if payment.source == Source.DEPOSIT:
        raise BillingError(_("Money from a deposit cannot be reversed. Take a new deposit."))
    if payment.uses.exclude(refund=None).exists():
        raise BillingError(_("Part of this payment has been refunded, so it cannot be reversed."))
    day = max(day, payment.day)
    reversal = Reversal.objects.create(payment=payment, day=day, reason=reason, is_requeued=requeue)
    post_events([reversal])
    undone = Allocation.objects.bulk_create(
        Allocation(invoice_id=used.invoice_id, payment=payment, day=day, amount=-used.amount)
        for used in payment.uses.all()
    )
    was_unconfirmed, _counts = Unconfirmed.objects.filter(payment=payment).delete()
    if requeue:
        UnmatchedMoney.objects.create(
            day=payment.day,
            amount=payment.amount,
            reference=f"reversal:{reversal.pk}",
            source=payment.source,
            payer=f"{payment.reference} {reason}",
            came_from=reversal,
            is_unconfirmed=bool(was_unconfirmed),
        )
    accrue_interest({each.invoice_id for each in undone if each.invoice_id})
    settle([payment.customer_id])
    return reversal


def refundable(customer: Customer) -> list[Money]:
    unconfirmed = Unconfirmed.objects.filter(payment__customer=customer)
    withheld = set(unconfirmed.values_list("payment", flat=True))
    return [money for money in unallocated([customer.pk]) if money.payment_id not in withheld]


@transaction.atomic
def refund(
    customer: Customer, amount: int, day: date, reason: str, *, to_card: bool = False
) -> Refund:
    """Pay credit back. Staff make the transfer; `cards.refunds` sends one to a card."""
    lock_customers([customer.pk])
    funds = refundable(customer)
    credit = sum(money.left for money in funds)
    if not 0 < amount <= credit:
        message = _("The customer has %(credit)s yen of confirmed credit. No more can be refunded.")
        raise BillingError(message, credit=f"{credit:,}")
    made = Refund.objects.create(
        customer=customer, day=day, amount=amount, reason=reason, to_card=to_card
    )
    post_events([made])
    for money in funds:
        if part := min(money.left, amount):
            amount -= part
            money.take(part, day, refund=made).save()
    if made.amount == credit:
        reports = Hold.objects.filter(contract__customer=customer, reason=Hold.Reason.REFUND_DUE)
        reports.filter(resolved_on=None).update(resolved_on=day)
    return made


@transaction.atomic
def write_off(invoice: Invoice, day: date, reason: str) -> WriteOff:
    lock_customers([invoice.customer_id])
    owing = open_invoices().filter(pk=invoice.pk).first()
    if owing is None:
        raise BillingError(_("Nothing is owed on this invoice."))
    if invoice.requests.filter(status=PaymentRequest.Status.OPEN).exists():
        raise BillingError(_("This invoice is being collected. Wait for the result."))
    return _book_write_off(invoice, owing.left, day, reason)


@transaction.atomic
def undo_write_off(invoice: Invoice, day: date, reason: str) -> WriteOff:
    """For a customer who pays after all, and whose money would otherwise be credit."""
    lock_customers([invoice.customer_id])
    amount = written_off(invoice)
    if not amount:
        raise BillingError(_("Nothing is written off on this invoice."))
    undone = _book_write_off(invoice, -amount, day, reason)
    settle([invoice.customer_id])
    return undone


def make_room_for(notes: Collection[Invoice], day: date) -> None:
    """A reduction of a written-off bill reduces the write-off. It is no money to give back."""
    given_up = WriteOff.objects.filter(invoice__customer__among=[n.customer_id for n in notes])
    customers = {*given_up.values_list("invoice__customer", flat=True)}
    concerned = {note.pk: note for note in notes if note.customer_id in customers}
    for pk, reduced in reductions(concerned).items():
        # A note settles only its addressee's invoices, so another holder's write-off stands.
        own = Invoice.objects.filter(pk__among=reduced, customer=concerned[pk].customer_id)
        invoices, excess = own.annotate(left=unpaid()).in_bulk(), -concerned[pk].total
        for invoice in (invoices[each] for each in reduced if each in invoices):
            excess -= invoice.left
            if (amount := min(written_off(invoice), excess)) > 0:
                _book_write_off(invoice, -amount, day, "請求の訂正")
                excess -= amount


def written_off(invoice: Invoice) -> int:
    return int(invoice.write_offs.aggregate(total=Sum("amount", default=0))["total"])


def _book_write_off(invoice: Invoice, amount: int, day: date, reason: str) -> WriteOff:
    booked = WriteOff.objects.create(invoice=invoice, day=day, amount=amount, reason=reason)
    Allocation.objects.create(invoice=invoice, write_off=booked, day=day, amount=amount)
    post_events([booked])
    return booked
