"""What staff do to an account besides taking money: reversals, refunds and write-offs."""

from datetime import date

from django.db import transaction
from django.db.models import Q, Sum
from django.dispatch import Signal
from django.utils.translation import gettext_noop as _

from billing.collecting.payments.models import UnmatchedMoney
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.issuing.accounts.updating import update_accounts
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.accounts.loading import load_account
from billing.receivables.accounts.storing import book
from billing.receivables.debts.models import Debt
from billing.receivables.ledger.posting import post_events
from billing.receivables.payments.models import (
    Payment,
    PaymentRequest,
    Refund,
    RefundCancellation,
    Reversal,
    Source,
    Unconfirmed,
    WriteOff,
)
from billing.rules.errors import BillingError
from billing.rules.receivables import clearing

# Sent with `customer_id` and `day`, when a payment that was refunded has been taken back.
refunds_uncovered = Signal()


@transaction.atomic
def reverse(
    payment: Payment, day: date, reason: str, *, requeue: bool = False, is_forced: bool = False
) -> Reversal:
    """Undo a payment. With `requeue` the money is real, and waits to be matched again.

    `is_forced` is for money that a bank or card company has taken back, refunded or not.
    """
    lock_customers([payment.customer_id])
    if Reversal.objects.filter(payment=payment).exists():
        raise BillingError(_("This payment has been reversed already."))
    if payment.source == Source.DEPOSIT:
        raise BillingError(_("Money from a deposit cannot be reversed. Take a new deposit."))
    day = max(day, payment.posted_on)
    reversal = Reversal.objects.create(payment=payment, day=day, reason=reason, is_requeued=requeue)
    post_events([reversal])
    was_unconfirmed, _counts = Unconfirmed.objects.filter(payment=payment).delete()
    is_short = not was_unconfirmed and refunded_too_much(payment.customer_id)
    if is_short and not is_forced:
        raise BillingError(_("Part of this payment has been refunded, so it cannot be reversed."))
    if requeue:
        UnmatchedMoney.objects.create(
            day=payment.day,
            amount=payment.amount,
            reference=f"reversal:{reversal.pk}",
            source=payment.source,
            payer=payment.sender or f"{payment.reference} {reason}",
            came_from=reversal,
            is_unconfirmed=bool(was_unconfirmed),
        )
    update_accounts([payment.customer_id], day)
    if is_short:
        refunds_uncovered.send(None, customer_id=payment.customer_id, day=day)
        _report_shortfall(payment, day)
    return reversal


def refunded_too_much(customer_id: int) -> int:
    return clearing.refunded_too_much(load_account(customer_id).facts)


def _report_shortfall(payment: Payment, day: date) -> None:
    own = Q(customer=payment.customer_id) | Q(transfers__former=payment.customer_id)
    contract = Contract.objects.filter(own).order_by("pk").last()
    if contract and (short := refunded_too_much(payment.customer_id)):
        message = _(
            "Payment %(payment)s was taken back after we had refunded it. The customer owes "
            "%(amount)s yen that is on no invoice. Ask for it: their next money pays it first."
        )
        report(contract.pk, Hold.Reason.PAYMENT, day, message, payment=payment, amount=f"{short:,}")


def refundable(customer: Customer, day: date) -> int:
    return clearing.refundable(load_account(customer.pk).facts, customer.pk, day)


@transaction.atomic
def refund(
    customer: Customer, amount: int, day: date, reason: str, *, to_card: bool = False
) -> Refund:
    """Pay credit back. Staff make the transfer; `cards.refunds` sends one to a card."""
    lock_customers([customer.pk])
    credit = refundable(customer, day)
    if not 0 < amount <= credit:
        message = _("The customer has %(credit)s yen of confirmed credit. No more can be refunded.")
        raise BillingError(message, credit=f"{credit:,}")
    made = Refund.objects.create(
        customer=customer, day=day, amount=amount, reason=reason, to_card=to_card
    )
    post_events([made])
    update_accounts([customer.pk], day)
    if amount == credit:
        reports = Hold.objects.filter(contract__customer=customer, reason=Hold.Reason.REFUND_DUE)
        reports.filter(resolved_on=None).update(resolved_on=day)
    return made


@transaction.atomic
def cancel_refund(booked: Refund, day: date, reason: str) -> RefundCancellation:
    """For money that never left. `refunds.amending.cancel` also keeps it from the bank."""
    lock_customers([booked.customer_id])
    if RefundCancellation.objects.filter(refund=booked).exists():
        raise BillingError(_("This refund has been sent or cancelled already."))
    day = max(day, booked.day)
    made = RefundCancellation.objects.create(refund_id=booked.pk, day=day, reason=reason)
    post_events([made])
    update_accounts([booked.customer_id], day)
    return made


@transaction.atomic
def write_off(owed: Invoice | Debt, day: date, reason: str) -> WriteOff:
    lock_customers([owed.customer_id])
    debt = Debt.objects.get(pk=owed.pk)
    if not debt.left:
        raise BillingError(_("Nothing is owed on this invoice."))
    if PaymentRequest.objects.filter(invoice=debt.pk, status=PaymentRequest.Status.OPEN).exists():
        raise BillingError(_("This invoice is being collected. Wait for the result."))
    return _decide(debt, debt.left, day, reason)


@transaction.atomic
def undo_write_off(owed: Invoice | Debt, day: date, reason: str) -> WriteOff:
    """For a customer who pays after all, and whose money would otherwise be credit."""
    lock_customers([owed.customer_id])
    debt = Debt.objects.get(pk=owed.pk)
    amount = int(debt.write_offs.aggregate(total=Sum("amount", default=0))["total"])
    if not amount:
        raise BillingError(_("Nothing is written off on this invoice."))
    return _decide(debt, -amount, day, reason)


def _decide(debt: Debt, amount: int, day: date, reason: str) -> WriteOff:
    day = max(day, debt.day)
    book([decided := WriteOff(debt=debt, day=day, amount=amount, reason=reason)])
    update_accounts([debt.customer_id], day)
    return decided
