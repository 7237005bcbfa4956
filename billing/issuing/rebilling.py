"""Asking again by slip: after a debit or card has failed, or when a slip is lost."""

from collections.abc import Collection, Sequence
from datetime import date

from django.db import transaction
from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import translation
from django.utils.translation import gettext_noop as _
from django_stubs_ext import StrOrPromise

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, PaymentMethod
from billing.documents.delivery.notices import notify
from billing.invoicing.drafts import DraftLine, fee_lines
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Invoice
from billing.invoicing.slips.issuing import Asked, save_slips
from billing.invoicing.slips.models import Slip, latest_slip
from billing.issuing.accounts.updating import update_accounts
from billing.receivables.accounts.queries import states
from billing.receivables.payments.balances import balances, is_ours_to_collect
from billing.receivables.payments.models import PaymentRequest
from billing.receivables.payments.payable import current_slip, paid_together, payable_to_us
from billing.receivables.payments.requests import (
    close_requests,
    is_being_collected,
    still_to_ask,
    usable_accounts,
)
from billing.rules.errors import BillingError
from billing.rules.invoicing.schedule import Payer
from billing.rules.sections.payment_terms import Method


def rebill_failed(
    contract: Contract,
    requests: Collection[PaymentRequest],
    day: date,
    cause: StrOrPromise,
    *,
    method_ended: bool = False,
) -> None:
    """Close one contract's failed requests. If they leave a bill unpaid, a slip goes out with fees.

    The customer must be locked. `cause` is for the customer to read.
    """
    close_requests(requests, PaymentRequest.Status.FAILED)
    day = max(day, *(request.day for request in requests))
    by_debit = any(request.channel == PaymentRequest.Channel.DEBIT for request in requests)
    debts = [request.invoice_id for request in requests]
    _fail(contract, debts, day, cause, by_debit=by_debit, ended_method=method_ended)


def _fees_of_a_slip(contract: Contract, day: date) -> list[DraftLine]:
    return fee_lines(terms_of(contract).edition(day), Payer(Method.SLIP), day)


def _fail(
    contract: Contract, debts: list[int], day: date, cause: StrOrPromise, **facts: bool
) -> None:
    fees = [
        (x.kind, x.description, x.amount, x.tax_percent) for x in _fees_of_a_slip(contract, day)
    ]
    with translation.override(None):
        contract.failures.create(day=day, debts=sorted(debts), fees=fees, cause=str(cause), **facts)
    update_accounts([contract.customer_id], day)


def rebill_without_method(
    contract: Contract, invoices: Sequence[Invoice], day: date, *, by_debit: bool
) -> None:
    """For bills whose account or card went before we could ask. The customer must be locked."""
    debts = [invoice.pk for invoice in invoices]
    if _fees_of_a_slip(contract, day) and not Company.current().waives_fees_without_method:
        cause = _("The account is closed") if by_debit else _("The card can no longer be used")
        _fail(contract, debts, day, cause, by_debit=by_debit, ended_method=True)
    else:
        for invoice in invoices:
            reissue_slip(invoice, day)
        contract.failures.create(day=day, debts=debts, by_debit=by_debit, is_told=True)
    update_accounts([contract.customer_id], day)  # as they now have a slip


def rebill_without_account(contracts: QuerySet[Contract], day: date) -> int:
    """Send a slip for the debit invoices whose account is gone. Returns how many there were."""
    gone = PaymentMethod.objects.filter(kind=Method.DEBIT, is_usable=False).values("contract")
    lost = contracts.filter(~Exists(usable_accounts().filter(contract=OuterRef("pk"))), pk__in=gone)
    stranded = still_to_ask(Method.DEBIT).filter(
        contract__among=[*lost.values_list("pk", flat=True)],
        customer=F("contract__customer"),
        issued_on__lte=day,
    )
    count = 0
    for pk, customer in sorted({*stranded.values_list("contract", "customer")}):
        with transaction.atomic():
            lock_customers([customer])
            if invoices := [*stranded.filter(contract=pk)]:
                rebill_without_method(invoices[0].contract, invoices, day, by_debit=True)
                count += len(invoices)
    return count


def more_slips(asked: Sequence[Asked], company: Company, day: date) -> list[Slip]:
    """A bill that has a slip is no longer ours to collect, which matters to any later money."""
    slips = save_slips(asked, company, day)
    cleared = states({slip.invoice.customer_id for slip in slips})
    if later := [customer for customer, state in cleared.items() if state.cleared_until > day]:
        update_accounts(later, day)
    return slips


@transaction.atomic
def reissue_slip(invoice: Invoice, day: date) -> Slip:
    """A new slip, free of charge. That of an overdue invoice covers all that is overdue."""
    lock_customers([invoice.customer_id])
    last = latest_slip(invoice)
    if last and last.reissue and last.issued_on == day and current_slip(invoice, day):
        return last  # a double click
    own = Invoice.objects.filter(pk=invoice.pk)
    if not balances(own):
        raise BillingError(_("Nothing is owed on this invoice."))
    if own.filter(is_being_collected()).exists():
        raise BillingError(_("This invoice is being collected. Wait for the result."))
    if not payable_to_us(day).filter(pk=invoice.pk).exists():
        raise BillingError(_("This invoice is collected with another bill, and is not overdue."))
    covered = paid_together(invoice, day).filter(~is_being_collected())
    if invoice.late_after >= day:
        covered = covered.filter(pk__in=last.invoice_ids if last else [invoice.pk])
    context = {
        "amounts": balances(covered),
        "replaces_method": own.filter(is_ours_to_collect()).exists(),
    }
    due_on = max(last.due_on if last else invoice.due_on, day)
    [slip] = more_slips([Asked(balances(covered), due_on)], Company.issuer(), day)
    notify(invoice.contract, "slip_reissued", day, context, slip=slip)
    return slip
