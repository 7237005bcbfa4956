"""Choosing how to pay."""

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.models import User
from billing.collecting.cards.checkout import start_setup
from billing.collecting.cards.gateway import GatewayError
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.methods import choosing
from billing.collecting.methods.forms import (
    BankAccountForm,
    MethodForm,
    MobileLineForm,
    PostAccountForm,
)
from billing.collecting.methods.offers import PaymentSetup, ended
from billing.contracts.encryption import seal, unseal
from billing.contracts.models import Contract
from billing.documents.download import pdf_response
from billing.documents.mandate import mandate_pdf
from billing.rules.basics.dates import ONE_DAY
from billing.rules.sections.payment_terms import Method
from billing.toolkit import clock
from portal.views.base import (
    about_a_contract,
    customer_action,
    customer_form,
    customer_page,
    own_contracts,
)
from portal.views.cards import return_urls, tell_card_trouble

# By the last part of the address.
WAYS: dict[str, tuple[Method, type[MethodForm]]] = {
    "slip": (Method.SLIP, MethodForm),
    "debit": (Method.DEBIT, BankAccountForm),
    "japan-post": (Method.DEBIT, PostAccountForm),
    "card": (Method.CARD, MethodForm),
    "carrier": (Method.CARRIER, MobileLineForm),
}


class PreferencesForm(forms.Form):
    paper_notice = forms.BooleanField(label=gettext_lazy("Send me a paper notice"), required=False)
    carry_over = forms.BooleanField(
        label=gettext_lazy("A small bill may wait for the next one"), required=False
    )


@customer_form
@about_a_contract
def overview(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    today = clock.today()
    setup = PaymentSetup(contract, today)
    stored = {"paper_notice": contract.paper_notice, "carry_over": contract.carry_over}
    form = PreferencesForm(request.POST if request.method == "POST" else None, initial=stored)
    if not setup.may_carry_over:
        del form.fields["carry_over"]
    if form.is_valid():
        choosing.set_preferences(contract, today, **(stored | form.cleaned_data))
        messages.success(request, _("Saved. It applies from your next invoice."))
        return redirect("my:payment", contract.pk)
    context = {
        "contract": contract,
        "contracts": own_contracts(user),
        "setup": setup,
        "offers": setup.offers(cards_are_taken=cards_are_taken()),
        "ended_methods": [] if contract.is_over else ended(setup.methods, today),
        "with_paper": setup.offer(setup.current.method, paper_notice=True),
        "without_paper": setup.offer(setup.current.method, paper_notice=False),
        "form": form,
    }
    return render(request, "portal/payment.html", context)


@customer_form
@about_a_contract
def choose(request: HttpRequest, user: User, contract: Contract, way: str) -> HttpResponse:
    """Details if there are any, then the fees and dates to confirm."""
    today = clock.today()
    setup = PaymentSetup(contract, today)
    offers = {offer.method: offer for offer in setup.offers(cards_are_taken=cards_are_taken())}
    if way not in WAYS or WAYS[way][0] not in offers:
        raise Http404
    kind, form_class = WAYS[way]
    typed = unseal(request.POST["details"]) if "details" in request.POST else request.POST.dict()
    form = form_class(typed if request.method == "POST" or not form_class.base_fields else None)
    context = {
        "contract": contract,
        "setup": setup,
        "offer": offers[kind],
        "way": way,
        "form": form,
    }
    if not form.is_valid() or "back" in request.POST:
        return render(request, "portal/method_details.html", context)
    method = form.method(contract)
    if "confirm" not in request.POST:
        context |= {
            "method": method,
            "meanwhile": setup.until_set_up(kind),
            "details": seal({name: typed.get(name, "") for name in form.fields}),
            "tomorrow": max(today + ONE_DAY, contract.start_date),
        }
        return render(request, "portal/method_confirm.html", context)
    if kind is Method.CARD:
        try:
            return redirect(start_setup(contract, today, return_urls(request)))
        except GatewayError as error:
            tell_card_trouble(request, error)
    else:
        choosing.choose_method(method, today)
        messages.success(request, _("Thank you. We have sent you a confirmation."))
    return redirect("my:payment", contract.pk)


@customer_action
@about_a_contract
def withdraw(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    choosing.withdraw_choice(contract)
    messages.success(request, _("Your request has been withdrawn."))
    return redirect("my:payment", contract.pk)


@customer_page
@about_a_contract
def mandate(request: HttpRequest, user: User, contract: Contract) -> HttpResponseBase:
    waiting = contract.methods.filter(kind=Method.DEBIT, starts_on=None).first()
    if waiting is None:
        return redirect("my:payment", contract.pk)
    return pdf_response(mandate_pdf(waiting, clock.today()), "direct-debit-form.pdf")
