from collections.abc import Iterator
from datetime import date
from typing import Any, cast

from django import forms
from django.utils.translation import gettext_lazy as _

from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from billing.collecting.methods import choosing
from billing.contracts import columns
from billing.contracts.models import Contract, Customer, PaymentMethod, new_customer_number
from billing.documents.figures import figure
from billing.issuing.deposits.holding import held
from billing.issuing.points.awarding import award_points
from billing.issuing.succession import credit_goes_with, pass_on
from billing.receivables.ledger.balances import amount_owed
from billing.rules.basics.dates import ONE_DAY
from billing.rules.sections.payment_terms import Method
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField

GROUNDS = {
    "relative": _("A relative who lives with the holder"),
    "heir": _("An heir who lived with the holder"),
    "line": _("A relative who lives with the holder, and has taken over the designated line"),
    "successor": _("Someone else who goes on using the gas here"),
    "merger": _("A company that has merged with the holder, or taken over its business"),
}


class Transfer(ProcedureForm):
    kind = Procedure.Kind.TRANSFER
    intro = _(
        "Next you upload a request signed by both of you, or for an heir, proof of the "
        "inheritance and of who represents the heirs. A company adds its certificate of "
        "registration."
    )
    takes_documents = True

    grounds = forms.ChoiceField(
        label=_("The new holder is"), choices=GROUNDS, widget=forms.RadioSelect
    )
    name = CellField(cells.proper_name(60), label=_("New holder's name"))
    name_kana = CellField(columns.name_kana, label=_("Name in kana"))
    phone = CellField(columns.typed_phone, label=_("Phone"))
    email = CellField(
        cells.email,
        label=_("E-mail"),
        required=False,
        help_text=_("Whoever verifies this address can see the contract from then on."),
    )
    takes_over = forms.BooleanField(label=_("The new holder takes over all rights and debts"))

    def fit(self) -> None:
        """We hear of a line's new name from the carrier, so only staff record that."""
        has_line = self.by_staff and self.contract.designated_line
        offered = (g for g in self.edition.ending.transfer_grounds if g != "line" or has_line)
        cast(Any, self.fields["grounds"]).choices = [(each, GROUNDS[each]) for each in offered]

    @property
    def keeps_method(self) -> bool:
        """Only the line goes with the contract. An account or a card was the old holder's own."""
        method = self.dossier.payer(self.asked_on + ONE_DAY).method
        return self.cleaned_data["grounds"] == "line" and method is Method.CARRIER

    def needs_staff(self) -> bool:
        return True

    def summary(self) -> list[Row]:
        values = self.cleaned_data
        rows: list[Row] = [
            (_("The new holder is"), GROUNDS[values["grounds"]]),
            *(
                (self[name].label, values[name] or "-")
                for name in ("name", "name_kana", "phone", "email")
            ),
            (_("Unpaid bills"), _("They pass to the new holder.")),
            *self._money_held(),
        ]
        if not (self.edition.invoicing.collected_with or self.keeps_method):
            rows.append(
                (
                    _("Payment method"),
                    _("By slip, with any fees, until the new holder chooses another."),
                )
            )
        return rows

    def _money_held(self) -> Iterator[Row]:
        customer = self.contract.customer
        passes, stays = _("It passes to the new holder."), _("It stays with the present holder.")
        fate = passes if credit_goes_with(self.contract) else stays
        credit = max(-amount_owed(customer), 0)
        deposit = sum(each.balance for each in held().filter(contract=self.contract))
        yield _("Any credit"), f"{fate} {_now(credit)}".strip()
        if deposit or self.edition.deposits:
            yield _("Any deposit"), f"{passes} {_now(deposit)}".strip()

    def carry_out(self, today: date) -> Procedure.Status:
        contract, values = self.contract, self.cleaned_data
        successor = Customer.objects.create(
            number=new_customer_number(),
            postal_code=contract.postal_code,
            address=contract.address,
            **{name: values[name] or "" for name in ("name", "name_kana", "phone", "email")},
        )
        contract.methods.filter(starts_on=None).delete()
        kept = [Method.CARRIER] if self.keeps_method else []
        contract.methods.exclude(kind__in=kept).update(is_usable=False)
        if not (self.edition.invoicing.collected_with or kept):
            choosing.start_method(
                PaymentMethod(contract=contract, kind=Method.SLIP), today - ONE_DAY
            )
        if values["grounds"] != "line":
            Contract.objects.filter(pk=contract.pk).update(designated_line="")
        award_points(today, today, only=contract)
        contract.point_facts.filter(since__gte=today).delete()
        if contract.point_facts.exists():
            contract.point_facts.create(since=today)
        pass_on(contract, successor, today)
        return Procedure.Status.DONE


def _now(amount: int) -> str:
    return str(_("It is %(amount)s yen today.") % {"amount": figure(amount)}) if amount else ""
