"""Paying by card, the way back from the processor's page, and its webhook."""

import logging
from uuid import UUID

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from accounts.access import contracts_of, invoices_of
from accounts.models import User
from billing.collecting.cards import checkout
from billing.collecting.cards.gateway import ForgedEventError, GatewayError
from billing.collecting.cards.models import Attempt, CardCharge, CardSetup
from billing.collecting.cards.processor import cards_are_taken, gateway
from billing.collecting.cards.reconciling import take_event
from billing.invoicing.late_prices import as_they_stand
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.wording import describe
from portal.views.base import customer_form, customer_page

logger = logging.getLogger(__name__)


def return_urls(request: HttpRequest) -> checkout.ReturnUrls:
    def urls(key: UUID) -> tuple[str, str]:
        url = request.build_absolute_uri(reverse("my:card_return", args=[key]))
        return url, f"{url}?cancelled"

    return urls


def tell_card_trouble(request: HttpRequest, error: GatewayError) -> None:
    logger.error("%s", error)
    messages.error(request, _("We could not reach the card service. Please try again shortly."))


@customer_form
def pay(request: HttpRequest, user: User, number: str) -> HttpResponse:
    invoice, today = get_object_or_404(invoices_of(user), number=number), clock.today()
    bills = checkout.payable_with(invoice, today) if cards_are_taken() else []
    if not bills:
        messages.info(request, _("This invoice cannot be paid by card at present."))
        return redirect("my:invoice", invoice)
    if request.method == "POST":
        agreed = request.POST.get("amount", "")
        try:
            amount = int(agreed) if agreed.isdecimal() and len(agreed) < 19 else 0
            return redirect(checkout.start_payment(invoice, amount, today, return_urls(request)))
        except GatewayError as error:
            tell_card_trouble(request, error)
        except BillingError as error:
            messages.error(request, describe(error))
        return redirect(request.path)
    context = {
        "invoice": invoice,
        "bills": bills,
        "amount": sum(bill.left for bill in bills),
        "prices": as_they_stand({bill: bill.left for bill in bills}, today),
    }
    return render(request, "portal/pay.html", context)


@customer_page
def back_from_checkout(request: HttpRequest, user: User, key: UUID) -> HttpResponse:
    """The address proves nothing, so the processor is asked what happened."""
    own, today = contracts_of(user), clock.today()
    setup = CardSetup.objects.filter(key=key, contract__in=own).first()
    attempt = setup or get_object_or_404(CardCharge, key=key, contract__in=own, card_reference="")
    try:
        if isinstance(attempt, CardSetup):
            checkout.finish_setup(attempt, today)
        else:
            checkout.finish_payment(attempt, today, give_up="cancelled" in request.GET)
    except BillingError as error:
        logger.error("%s", error)  # the webhook or the next reconciliation will settle it
    attempt.refresh_from_db()
    if attempt.status == Attempt.Status.SUCCEEDED:
        done = _("Your card is registered.") if setup else _("Thank you. We have your payment.")
        messages.success(request, done)
    elif attempt.status == Attempt.Status.OPEN and "cancelled" not in request.GET:
        messages.info(request, _("We are waiting for the card company. Please look again shortly."))
    else:
        messages.info(request, _("Nothing was charged or changed."))
    return redirect("my:payment", setup.contract_id) if setup else redirect("my:home")


@csrf_exempt
@require_POST
def stripe_webhook(request: HttpRequest) -> HttpResponse:
    if not cards_are_taken():
        raise Http404
    try:
        event = gateway().read_event(request.body, request.headers.get("Stripe-Signature", ""))
        take_event(event, clock.today())
    except ForgedEventError:
        return HttpResponse("bad signature\n", "text/plain", status=400)
    except BillingError as error:
        logger.error("%s", error)
        return HttpResponse("try again\n", "text/plain", status=503)  # and Stripe will
    return HttpResponse("ok\n", "text/plain")
