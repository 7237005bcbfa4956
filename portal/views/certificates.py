"""Ordering and fetching certificates, and the public page behind their QR code."""

from uuid import uuid4

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from accounts.access import customers_of
from accounts.models import User
from billing.contracts.models import Contract
from billing.documents.archive import read_pdf
from billing.documents.download import pdf_response
from billing.issuing.certificates import ordering
from billing.issuing.certificates.forms import OrderForm
from billing.issuing.certificates.models import Certificate
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.wording import describe
from portal.views.base import about_a_contract, customer_form, customer_page, own_contracts


class Confirmation(forms.Form):
    key = forms.UUIDField(widget=forms.HiddenInput)
    fee = forms.IntegerField(widget=forms.HiddenInput)


@customer_form
@about_a_contract
def order(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    today = clock.today()
    form = OrderForm(request.POST if request.method == "POST" else None)
    try:
        if form.is_valid() and "back" not in request.POST:
            return _confirm_or_issue(request, form, contract)
    except BillingError as error:
        form.add_error(None, describe(error))
    context = {
        "contract": contract,
        "contracts": own_contracts(user),
        "form": form,
        "fees": ordering.fees_of(contract, today),
        "certificates": contract.certificates.filter(customer=contract.customer).order_by(
            "-number"
        ),
    }
    return render(request, "portal/certificates.html", context)


def _confirm_or_issue(request: HttpRequest, form: OrderForm, contract: Contract) -> HttpResponse:
    wanted, today, confirmation = form.order(contract), clock.today(), Confirmation(request.POST)
    if confirmation.is_valid():
        agreed = confirmation.cleaned_data
        ordering.issue(wanted, agreed["key"], agreed["fee"], today)
        messages.success(request, _("Your certificate is ready. We have also mailed it to you."))
        return redirect("my:certificates", contract.pk)
    quote = ordering.quote(wanted, today)
    context = {
        "contract": contract,
        "order": wanted,
        "title": Certificate.Kind(wanted.kind).label,
        "quote": quote,
        "form": form,
        "confirmation": Confirmation(initial={"key": uuid4(), "fee": quote.fee}),
    }
    return render(request, "portal/certificate_confirm.html", context)


@customer_page
def download(request: HttpRequest, user: User, number: str) -> HttpResponseBase:
    certificate = get_object_or_404(Certificate, number=number, customer__in=customers_of(user))
    return pdf_response(read_pdf(certificate.pdf), certificate.file_name)


@require_safe
@never_cache
def verify(request: HttpRequest, token: str) -> HttpResponse:
    """Enough to tell an altered copy from the original, and too little to say whose it is."""
    certificate = Certificate.objects.filter(token=token).first()
    response = render(
        request,
        "portal/verify.html",
        {"certificate": certificate},
        status=200 if certificate else 404,
    )
    response["X-Robots-Tag"] = "noindex"
    return response
