"""The contract, and everything that its customer can ask for."""

from contextlib import suppress
from uuid import UUID, uuid4

from allauth.account.models import EmailAddress
from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from accounts import plans
from accounts.access import customers_of
from accounts.models import User
from accounts.procedures import handling
from accounts.procedures.base import written
from accounts.procedures.catalogue import FORMS, open_to_customer
from accounts.procedures.documents import DocumentForm
from accounts.procedures.models import Procedure
from billing.contracts.models import Contract
from billing.invoicing.loading import terms_of
from billing.metering.opening import next_reading
from billing.rules.basics.dates import ONE_DAY
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.wording import describe
from portal.views.base import about_a_contract, customer_form, customer_page, own_contracts


class Confirmation(forms.Form):
    key = forms.UUIDField(widget=forms.HiddenInput)


@customer_page
@about_a_contract
def contract(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    today, dossier = clock.today(), terms_of(contract)
    now, later = (
        plans.plan_name(dossier.edition(day), dossier.option(day))
        for day in (plans.period_start(contract, today), today + ONE_DAY)
    )
    context = {
        "contract": contract,
        "contracts": own_contracts(user),
        "plan": now,
        "next_plan": later if later != now else "",
        "next_reading": next_reading(contract, today),
        "has_document": contract.notices.filter(
            kind="contract", deliveries__customer=contract.customer
        ).exists(),
        "offered": [form.kind for form in open_to_customer(contract, today)],
        "history": Procedure.objects.filter(contract=contract, customer=contract.customer).order_by(
            "-pk"
        ),
    }
    return render(request, "portal/contract.html", context)


@customer_form
@about_a_contract
def ask(request: HttpRequest, user: User, contract: Contract, kind: str) -> HttpResponse:
    today, confirmation = clock.today(), Confirmation(request.POST)
    key = confirmation.cleaned_data["key"] if confirmation.is_valid() else None
    if key and (earlier := contract.procedures.filter(key=key).first()):  # a double click
        return redirect("my:procedure", earlier.key)
    if kind not in FORMS or not FORMS[kind].for_customers:
        raise Http404
    if FORMS[kind] not in open_to_customer(contract, today):
        messages.info(request, _("This procedure is not open to this contract now."))
        return redirect("my:contract", contract.pk)
    verified = EmailAddress.objects.filter(user=user, verified=True).values_list("email", flat=True)
    is_bound = request.method == "POST" or not FORMS[kind].base_fields
    form = FORMS[kind](
        request.POST if is_bound else None,
        initial={name: request.GET[name] for name in ("plan", "bill") if name in request.GET},
        contract=contract,
        asked_on=today,
        own_addresses=tuple(verified),
    )
    context = {"contract": contract, "form": form}
    if form.is_valid() and "back" not in request.POST:
        if key is None:
            context |= {
                "rows": [(label, written(value)) for label, value in form.summary()],
                "confirmation": Confirmation(initial={"key": uuid4()}),
            }
            return render(request, "portal/procedure_confirm.html", context)
        try:
            return redirect("my:procedure", handling.start(form, today, user.email, key).key)
        except BillingError as error:
            form.add_error(None, describe(error))
    return render(request, "portal/procedure_form.html", context)


@customer_form
def status(request: HttpRequest, user: User, key: UUID) -> HttpResponse:
    procedure = get_object_or_404(Procedure, key=key, customer__in=customers_of(user))
    today, upload = clock.today(), None
    may_withdraw = handling.may_withdraw(procedure, today)
    if procedure.status == Procedure.Status.WAITING and FORMS[procedure.kind].takes_documents:
        posted = (request.POST, request.FILES) if "upload" in request.POST else ()
        upload = DocumentForm(*posted, procedure=procedure)
        if upload.is_valid():
            upload.store(today)
            return redirect(request.path)
    if "withdraw" in request.POST:
        if may_withdraw:
            with suppress(BillingError):  # staff decided it a moment ago, as the page will show
                handling.withdraw(procedure, today, user.email)
        return redirect(request.path)
    context = {"procedure": procedure, "upload": upload, "may_withdraw": may_withdraw}
    return render(request, "portal/procedure.html", context)
