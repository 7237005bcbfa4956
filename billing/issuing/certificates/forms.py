from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.issuing.certificates.models import Certificate
from billing.issuing.certificates.ordering import Order
from billing.toolkit import clock
from billing.toolkit.tables.fields import day_field


class OrderForm(forms.Form):
    kind = forms.ChoiceField(
        label=_("Certificate"), choices=Certificate.Kind.choices, widget=forms.RadioSelect
    )
    since = day_field(_("Payments made from"), required=False)
    until = day_field(_("Payments made until"), required=False)
    by_post = forms.BooleanField(label=_("Also send it by post"), required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.today = today = clock.today()
        start = {"kind": Certificate.Kind.PAYMENT, "since": date(today.year, 1, 1), "until": today}
        self.initial = {**start, **self.initial}

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("kind") != Certificate.Kind.PAYMENT or self.errors:
            return values
        for name in ("since", "until"):
            if not values[name]:
                self.add_error(name, _("A certificate of payment needs this date."))
        if not self.errors and values["since"] > values["until"]:
            self.add_error("until", _("It cannot end before it starts."))
        return values

    def order(self, contract: Contract) -> Order:
        values = self.cleaned_data
        until = values["until"] and min(values["until"], self.today)  # we certify no future
        return Order(contract, values["kind"], values["by_post"], values["since"], until)
