"""Asking again by slip: after a debit or card has failed, or when a slip is lost."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop as _

from billing.company.models import Company
from billing.contracts.models import Contract, lock_customers
from billing.delivery.notices import notify
from billing.invoicing.drafting import SHORTEST_TIME_TO_PAY, draft_alone
from billing.invoicing.drafts import fee_lines
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Extra, Invoice, LineKind
from billing.payments.balances import balances
from billing.payments.models import PaymentRequest
from billing.payments.requests import close_requests, is_being_collected
from billing.rules.dates import past_holidays
from billing.rules.errors import BillingError
from billing.rules.payment_terms import Method
from billing.rules.schedule import Payer
from billing.run.booking import record_invoices
from billing.slips.issuing import save_slip
from billing.slips.models import Slip
from billing.tariffs.pricebook import PriceBook


def rebill_failed(
    contract: Contract,
    requests: Collection[PaymentRequest],
    day: date,
    cause: str,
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
    due_on = max(past_holidays(day + SHORTEST_TIME_TO_PAY), *(each.due_on for each in amounts))
    context: dict[str, object] = {
        "cause": cause,
        "by_debit": by_debit,
        "clawback": sum(e.amount for e in clawbacks),
    }
    context["late_after"] = min(invoice.late_after for invoice in amounts)
    fee_invoice = None
    if fees := fee_lines(dossier.edition(day), Payer(Method.SLIP), day):
        details = {"goes_with": [str(invoice) for invoice in amounts]}
        draft = draft_alone(dossier, fees, company, day)
        draft = replace(draft, method=Method.SLIP, due_on=due_on, details=details)
        amounts |= record_invoices([draft], company, day)
        fee_invoice = list(amounts)[-1]
    slip = save_slip(amounts, company, day, due_on)
    context |= {"amounts": amounts, "fees": fees, "method_ended": method_ended}
    notify(contract, "collection_failed", day, context, slip=slip, invoice=fee_invoice)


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


def latest_slip(invoice: Invoice) -> Slip | None:
    return Slip.objects.filter(Q(invoice=invoice) | Q(also_covers=invoice)).order_by("pk").last()


def is_current(slip: Slip, day: date) -> bool:
    """Whether it can still be used, and asks for just what is owed."""
    owed = balances(Invoice.objects.filter(pk__in=slip.invoice_ids))
    return day <= slip.usable_until and sum(owed.values()) == slip.amount


@transaction.atomic
def reissue_slip(invoice: Invoice, day: date) -> Slip:
    """A new slip, free of charge, for what is left of the invoice and of those it went with."""
    lock_customers([invoice.customer_id])
    last = latest_slip(invoice)
    if last and last.reissue and last.issued_on == day and is_current(last, day):
        return last  # a double click
    covered = Invoice.objects.filter(pk__in=last.invoice_ids if last else [invoice.pk])
    amounts = balances(covered)
    if invoice not in amounts:
        raise BillingError(_("Nothing is owed on this invoice."))
    if covered.filter(is_being_collected()).exists():
        raise BillingError(_("This invoice is being collected. Wait for the result."))
    slip = save_slip(amounts, Company.issuer(), day, last.due_on if last else invoice.due_on)
    notify(invoice.contract, "slip_reissued", day, {"amounts": amounts}, slip=slip)
    return slip
