"""Adding a contract to a login."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.claims import claiming, inviting
from accounts.models import User
from billing.contracts import columns
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField
from billing.toolkit.wording import describe
from portal.views.base import customer_form


class ClaimForm(forms.Form):
    number = CellField(
        columns.CUSTOMER_NUMBER.parse,
        label=gettext_lazy("Customer number"),
        help_text=gettext_lazy("It is on every invoice."),
    )
    postal_code = CellField(columns.typed_postal_code, label=gettext_lazy("Postal code"))
    by_post = forms.BooleanField(
        label=gettext_lazy("I cannot read the e-mail on file: send it by post"), required=False
    )


class CodeForm(forms.Form):
    code = CellField(
        cells.code,
        label=gettext_lazy("The code from our mail or letter"),
        widget=forms.TextInput({"inputmode": "numeric", "autocomplete": "one-time-code"}),
    )


@customer_form
def claim(request: HttpRequest, user: User) -> HttpResponse:
    asking = ClaimForm(request.POST if "number" in request.POST else None)
    answering = CodeForm(request.POST if "code" in request.POST else None)
    if asking.is_valid():
        values = asking.cleaned_data
        try:
            claiming.send_code(
                user,
                values["number"],
                values["postal_code"],
                timezone.now(),
                by_post=values["by_post"],
            )
        except BillingError as error:
            asking.add_error(None, describe(error))
        else:
            sent = _("If those details match, a code is on its way to the address on file.")
            messages.success(request, sent)
            return redirect(request.path)
    if answering.is_valid():
        code = answering.cleaned_data["code"]
        if inviting.accept(user, code, clock.today()) or claiming.redeem(
            user, code, timezone.now()
        ):
            messages.success(request, _("The contract has been added to your login."))
            return redirect("my:home")
        answering.add_error(
            "code", _("This code is wrong, used or too old. After five tries, ask for a new one.")
        )
    context = {
        "asking": asking,
        "answering": answering,
    }
    return render(request, "portal/claim.html", context)
