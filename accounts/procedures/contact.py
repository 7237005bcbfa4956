from datetime import date
from typing import Any

from django import forms
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from billing.contracts import columns
from billing.contracts.models import Contract, Customer
from billing.rules.edition import Edition
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField

DETAILS = ("postal_code", "address", "phone", "email")


class ChangeContact(ProcedureForm):
    kind = Procedure.Kind.CONTACT
    intro = _("This is where we send bills and letters. It does not move your gas.")

    postal_code = CellField(columns.typed_postal_code, label=_("Postal code"))
    address = CellField(columns.street_address, label=_("Billing address"))
    phone = CellField(columns.typed_phone, label=_("Phone"), required=False)
    email: forms.Field = CellField(cells.email, label=_("E-mail"), required=False)

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return True  # a former customer may be owed a refund

    def fit(self) -> None:
        customer = self.contract.customer
        self.initial.update({name: getattr(customer, name) for name in DETAILS})
        if not self.by_staff:  # an address opens the contract to whoever holds it
            addresses = dict.fromkeys((customer.email, *self.own_addresses))
            self.fields["email"] = forms.ChoiceField(
                label=_("E-mail"),
                choices=[(address, address or "---------") for address in addresses],
                required=bool(customer.email),
                help_text=format_html(
                    '<a href="{}">{}</a>',
                    reverse("account_email"),
                    _(
                        "To use another address, first add it under Login and security. "
                        "Then come back and choose it here."
                    ),
                ),
            )

    def changes(self) -> dict[str, str]:
        typed = {name: self.cleaned_data[name] or "" for name in DETAILS}
        return {name: value for name, value in typed.items() if value != self.initial[name]}

    def clean(self) -> dict[str, Any]:
        if not self.errors and not self.changes():
            raise forms.ValidationError(_("Nothing has been changed."))
        return self.cleaned_data

    def summary(self) -> list[Row]:
        return [(self[name].label, value or "-") for name, value in self.changes().items()]

    def carry_out(self, today: date) -> Procedure.Status:
        Customer.objects.filter(pk=self.contract.customer_id).update(**self.changes())
        if self.changes().keys() & {"postal_code", "address"}:
            self.contract.customer.contracts.update(forward_address="")
        return Procedure.Status.DONE
