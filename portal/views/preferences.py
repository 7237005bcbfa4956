"""What a login chooses about mail, and its own copy of its data."""

from allauth.account.decorators import reauthentication_required
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.access import customers_of
from accounts.logins import close_login
from accounts.models import User
from accounts.personal_data import personal_data
from billing.contracts.models import Customer
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.wording import describe
from portal.views.base import customer_form, customer_page


class MailForm(forms.Form):
    mail_readings = forms.BooleanField(
        label=gettext_lazy("Mail me each new reading, with the expected charge"),
        help_text=gettext_lazy("Only when the invoice comes later."),
        required=False,
    )
    mail_pdfs = forms.BooleanField(
        label=gettext_lazy("Attach the PDF to invoice mail"),
        help_text=gettext_lazy("Otherwise the mail has a link to it."),
        required=False,
    )
    language = forms.ChoiceField(
        label=gettext_lazy("Language of mail"),
        choices=settings.LANGUAGES,
        widget=forms.RadioSelect,
        help_text=gettext_lazy("PDFs are in Japanese."),
    )


@customer_form
def mail(request: HttpRequest, user: User) -> HttpResponse:
    customers = list(customers_of(user).order_by("pk"))
    if not customers:
        return render(request, "portal/no_contract.html")
    stored = {name: getattr(customers[0], name) for name in MailForm.base_fields}
    form = MailForm(request.POST if request.method == "POST" else None, initial=stored)
    if form.is_valid():
        Customer.objects.filter(pk__in=[each.pk for each in customers]).update(**form.cleaned_data)
        messages.success(request, _("Saved."))
        return redirect(request.path)
    addresses = sorted({each.email for each in customers if each.email})
    return render(request, "portal/mail_preferences.html", {"form": form, "addresses": addresses})


@customer_page
def my_data(request: HttpRequest, user: User) -> HttpResponse:
    return JsonResponse(
        personal_data(user),
        json_dumps_params={"ensure_ascii": False, "indent": 1},
        headers={"Content-Disposition": 'attachment; filename="my-data.json"'},
    )


@customer_page
def security(request: HttpRequest, user: User) -> HttpResponse:
    return render(
        request, "portal/security.html", {"has_d_account": bool(settings.D_ACCOUNT_CLIENT_ID)}
    )


@customer_form
@reauthentication_required  # type: ignore[untyped-decorator]
def close(request: HttpRequest, user: User) -> HttpResponse:
    if request.method == "POST":
        try:
            close_login(user, clock.today())
        except BillingError as error:
            messages.error(request, describe(error))
        else:
            logout(request)
            messages.success(request, _("Your login is closed. Your contract and bills go on."))
            return redirect("front")
    return render(request, "portal/close_login.html")
