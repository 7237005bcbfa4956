"""Invoices, their PDFs and their slips."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from accounts.access import bills_of, contracts_of, customer_ids, invoices_of
from accounts.models import User
from billing.collecting.cards.charging import confirm_by
from billing.collecting.cards.checkout import may_pay_by_card
from billing.collecting.cards.processor import cards_are_taken
from billing.contracts.company.models import Company
from billing.documents.breakdown import breakdowns, with_breakdown
from billing.documents.changes import changes
from billing.documents.download import invoice_response, pdf_response
from billing.documents.letter import Letter, barcode_drawing, letter_pdf
from billing.invoicing.late_prices import TwoPrices, as_they_stand
from billing.invoicing.models import Invoice, own_invoices
from billing.invoicing.pauses import pauses_on
from billing.invoicing.reissues import replacement_of, stands
from billing.invoicing.slips.models import Slip, latest_slip
from billing.issuing.rebilling import reissue_slip
from billing.receivables.payments.balances import with_state
from billing.receivables.payments.models import PaymentRequest
from billing.receivables.payments.owing import owing
from billing.receivables.payments.payable import current_slip, may_pay_by_slip
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.wording import describe
from portal.context import company_of
from portal.views.base import customer_form, customer_page, own_contracts

logger = logging.getLogger(__name__)
INVOICES_A_PAGE = 24
SLIP_ADVICE = (
    "下の払込票でお支払いください。郵送された払込票と二重にお支払いにならないよう、ご注意ください。"
)


@dataclass(frozen=True)
class WaysToPay:
    """Where the collection of an open invoice stands, and what its customer can do."""

    invoice: Invoice
    request: PaymentRequest | None  # the last debit or charge that we asked for
    by_card: bool
    by_slip: bool
    slip: Slip | None  # one that still asks for the right amount
    is_automatic: bool  # we will collect it, so they need do nothing
    barcode: dict[str, Any] | None
    confirm_by: date | None  # if the card company wants its holder to confirm the payment


def ways_to_pay(request: HttpRequest, invoice: Any, today: date) -> WaysToPay:
    ours = PaymentRequest.objects.filter(invoice=invoice.pk).exclude(
        channel=PaymentRequest.Channel.CHECKOUT
    )
    asked = ours.exclude(status=PaymentRequest.Status.WITHDRAWN).order_by("pk").last()
    by_slip = may_pay_by_slip(invoice, today)
    is_asked = asked and asked.status == PaymentRequest.Status.OPEN
    slip, company = current_slip(invoice, today) if by_slip else None, company_of(request)
    code = slip.barcode if slip and company and company.shows_barcode else ""
    is_for_card = invoice.payment_method == "card" and invoice.is_ours_to_collect
    deadline = confirm_by(invoice.pk, today) if is_for_card else None
    return WaysToPay(
        invoice,
        asked,
        by_card=cards_are_taken() and not is_asked and may_pay_by_card(invoice, today),
        by_slip=by_slip,
        slip=slip,
        is_automatic=invoice.is_ours_to_collect
        and not deadline
        and (invoice.payment_method == "debit" or not by_slip),
        barcode=barcode_drawing(code) if code else None,
        confirm_by=deadline,
    )


def two_prices_of(bills: Iterable[Any], today: date) -> TwoPrices | None:
    """For those that the customer is to pay. What we collect ourselves counts as early."""
    theirs = {each: each.left for each in bills if each.left and not each.is_ours_to_collect}
    return as_they_stand(theirs, today)


def lateness(bills: Iterable[Any], today: date) -> dict[str, Any] | None:
    """For those that are past due by the customer's doing. None if there are none."""
    late = {
        each: each.left
        for each in bills
        if each.left and each.late_after < today
        if not (
            each.is_in_collection or (each.is_ours_to_collect and each.payment_method == "debit")
        )
    }
    if not late:
        return None
    contracts = {each.contract_id for each in late}
    pauses = pauses_on(today).filter(contract__among=contracts)
    pause = pauses.order_by("pk").last() if len(contracts) == 1 else None
    slip = latest_slip(max(late, key=lambda each: (each.issued_on, each.number)))
    pay_by = slip.due_on if slip and slip.due_on >= today else None
    return {"owing": owing(late, today), "pause": pause, "pay_by": pay_by}


@customer_page
def invoices(request: HttpRequest, user: User) -> HttpResponse:
    newest_first = bills_of(user).filter(stands()).order_by("-issued_on", "-number")
    pages = Paginator(newest_first.prefetch_related("lines"), INVOICES_A_PAGE)
    context = {
        "page": pages.get_page(request.GET.get("page")),
        "today": clock.today(),
        "has_several_sites": contracts_of(user).count() > 1,
    }
    return render(request, "portal/invoices.html", context)


@customer_page
def invoice(request: HttpRequest, user: User, number: str) -> HttpResponse:
    own = with_breakdown(with_state().filter(customer__among=customer_ids(user)))
    found: Any = get_object_or_404(own, number=int(number))
    corrections = Invoice.objects.filter(corrects=found, customer=found.customer_id)
    if found.issued_on > clock.today() and (new := replacement_of(found)):  # from an old mail
        return redirect("my:invoice", new)
    changed = changes(found)
    context = {
        "invoice": found,
        "periods": [(each, changed.get(each.charge.pk, [])) for each in breakdowns(found)],
        "corrections": corrections.order_by("number"),
        "ways": ways_to_pay(request, found, clock.today()) if found.left else None,
        "today": clock.today(),
        "is_own_contract": any(each.pk == found.contract_id for each in own_contracts(user)),
        "late": lateness([found], clock.today()),
        "prices": two_prices_of([found], clock.today()),
    }
    return render(request, "portal/invoice.html", context)


@customer_page
def invoice_pdf(request: HttpRequest, user: User, number: str) -> HttpResponseBase:
    return invoice_response(get_object_or_404(invoices_of(user) & own_invoices(), number=number))


@customer_form
def slip(request: HttpRequest, user: User, number: str) -> HttpResponseBase:
    """Download the slip, or with POST ask for a new one."""
    found, today = get_object_or_404(bills_of(user), number=number), clock.today()
    ways = ways_to_pay(request, found, today)
    if ways.slip and request.method != "POST":
        place = found.customer.postal_code, found.customer.address
        letter = Letter(found.customer, place, today, "払込票", SLIP_ADVICE, ways.slip)
        return pdf_response(letter_pdf(letter, Company.issuer()), f"slip-{ways.slip}.pdf")
    if not ways.by_slip or request.method != "POST":
        messages.info(request, _("There is no slip to pay for this invoice at present."))
        return redirect("my:invoice", found)
    try:
        reissue_slip(found, today)
    except BillingError as error:
        messages.error(request, describe(error))
    else:
        messages.success(request, _("We will post you a new slip. You can also download it now."))
    return redirect("my:invoice", found)
