"""Asking again by slip: after a debit or card has failed, or when a slip is lost."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

from django.db import transaction
from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils.translation import gettext_noop as _
from django_stubs_ext import StrOrPromise

from billing.contracts.company.models import Company
from billing.contracts.models import Contract, PaymentMethod, lock_customers
from billing.documents.delivery.notices import notify
from billing.invoicing.drafting import draft_alone, earliest_due_day
from billing.invoicing.drafts import fee_lines
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Extra, Invoice, InvoiceLine, LineKind
from billing.invoicing.slips.issuing import save_slip
from billing.invoicing.slips.models import Slip, latest_slip
from billing.issuing.booking import record_invoices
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
from billing.tariffs.pricebook import PriceBook


def rebill_failed(
    contract: Contract,
    requests: Collection[PaymentRequest],
    day: date,
    cause: StrOrPromise,
    *,
    method_ended: bool = False,
) -> None:
    """Close one contract's failed requests and send one slip for them all, with its fees.

    The customer must be locked. `cause` is for the customer to read.
    """
    close_requests(requests, PaymentRequest.Status.FAILED)
    company, dossier = Company.issuer(), terms_of(contract)
    day = max(day, *(request.day for request in requests))
    amounts = balances(Invoice.objects.filter(requests__in=requests))
    if not amounts:
        return  # paid some other way meanwhile, so no slip is needed and nothing is lost
    by_debit = any(request.channel == PaymentRequest.Channel.DEBIT for request in requests)
    clawbacks = Extra.objects.bulk_create(
        _clawbacks(amounts, dossier.book, day) if by_debit else []
    )
    due_on = max(earliest_due_day(day), *(each.due_on for each in amounts))
    context: dict[str, object] = {
        "cause": cause,
        "by_debit": by_debit,
        "clawback": sum(e.amount for e in clawbacks),
    }
    context["late_after"] = min(invoice.late_after for invoice in amounts)
    fee_invoice = None
    has_gas = InvoiceLine.objects.filter(invoice__in=amounts, kind=LineKind.GAS).exists()
    fees = fee_lines(dossier.edition(day), Payer(Method.SLIP), day) if has_gas else []
    if fees:
        details = {"goes_with": [str(invoice) for invoice in amounts]}
        draft = draft_alone(dossier, fees, company, day)
        draft = replace(draft, method=Method.SLIP, due_on=due_on, details=details)
        amounts |= record_invoices([draft], company, day)
        fee_invoice = list(amounts)[-1]
    slip = save_slip(amounts, company, day, due_on)
    context |= {"amounts": amounts, "fees": fees, "method_ended": method_ended}
    notify(contract, "collection_failed", day, context, slip=slip, invoice=fee_invoice)


def rebill_without_account(contracts: QuerySet[Contract], day: date) -> int:
    """Send a free slip for each debit invoice whose account is gone. Returns how many."""
    gone = PaymentMethod.objects.filter(kind=Method.DEBIT, is_usable=False).values("contract")
    lost = contracts.filter(~Exists(usable_accounts().filter(contract=OuterRef("pk"))), pk__in=gone)
    stranded = still_to_ask(Method.DEBIT).filter(
        contract__in=lost, customer=F("contract__customer"), issued_on__lte=day
    )
    book, count = PriceBook(), 0
    for pk, customer in list(stranded.values_list("pk", "customer")):
        with transaction.atomic():
            lock_customers([customer])
            if invoice := stranded.filter(pk=pk).first():
                Extra.objects.bulk_create(_clawbacks([invoice], book, day))
                reissue_slip(invoice, day)
                count += 1
    return count


def _clawbacks(invoices: Collection[Invoice], book: PriceBook, day: date) -> Iterator[Extra]:
    for invoice in invoices:
        for line in invoice.lines.filter(kind=LineKind.GAS).select_related("charge"):
            charge = line.charge
            discount = charge and book.editions[charge.edition_id].discount_for(charge.option)
            if charge and discount and discount.lost_if_debit_fails and charge.discount:
                yield Extra(
                    contract_id=invoice.contract_id,
                    kind=LineKind.DEBIT_CLAWBACK,
                    description=f"口座振替割引取消額 {charge.end.month}月検針分",
                    amount=charge.discount,
                    tax_percent=line.tax_percent,
                    day=day,
                    about=invoice,
                )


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
    slip = save_slip(balances(covered), Company.issuer(), day, due_on)
    notify(invoice.contract, "slip_reissued", day, context, slip=slip)
    return slip
