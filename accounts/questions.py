"""The questions that decide which plans someone qualifies for."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from billing.rules.contracts.eligibility import Statement
from billing.rules.sections.contract_terms import Appliance
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField

APPLIANCE_LABELS = {
    Appliance.FLOOR_HEATING.value: _("Gas floor heating, used in a living room"),
    Appliance.BATHROOM_HEATER.value: _("A bathroom heater and dryer"),
    Appliance.EFFICIENT_HEATER.value: _("A high-efficiency water heater (Eco-Jozu)"),
    Appliance.FUEL_CELL.value: _("A home fuel cell (Ene-Farm)"),
    Appliance.GAS_ENGINE.value: _("A gas-engine cogeneration unit (Ecowill)"),
}
GENERATORS = (Appliance.FUEL_CELL.value, Appliance.GAS_ENGINE.value)
STATEMENT_LABELS = {
    Statement.HOLDS_SAME_PLAN.value: _(
        "I am on the Yuttari Eco plan, or its equivalent, at this address"
    ),
    Statement.DENTAL_PRACTICE.value: _("This is a dental clinic or laboratory"),
    Statement.OUR_ELECTRICITY.value: _(
        "I have your electricity here, under the same customer number"
    ),
    Statement.COMBINED_BILLING.value: _("I agree to pay for gas together with that electricity"),
    Statement.SUMMED_METERS.value: _("Several meters here are summed as one"),
    Statement.CONSOLIDATED_BILLING.value: _("This gas is billed together with other contracts"),
    Statement.SPLIT_BILLING.value: _("This gas bill is split between several payers"),
    Statement.METERS_BILLED_TOGETHER.value: _("I have several meters on one bill"),
    Statement.OTHER_INCUMBENT_MENU.value: _(
        "I am with Tokyo Gas, on neither its general plan nor Zuttomo Gas"
    ),
    Statement.INCUMBENT_BUNDLE.value: _(
        "I have, or have applied for, Tokyo Gas's gas and electricity set"
    ),
    Statement.METER_INDOORS.value: _("The meter is indoors, and someone must let you in"),
    Statement.UNAPPROVED_PIPING.value: _("Someone other than the network operator laid the pipes"),
    Statement.REBUILDING.value: _("I ended a contract here only for rebuilding or new equipment"),
}


def _watts_field(label: Any) -> CellField:
    def watts(cell: Any) -> int:
        text = cells.plain(cell).lower().replace(" ", "")
        if text.endswith("kw"):
            return int(cells.number(0, 1000, places=3)(text[:-2]) * 1000)
        return cells.whole(1, 10**6)(text.removesuffix("w"))

    numeric = forms.TextInput({"inputmode": "numeric"})
    hint = _("If you have one. It is on the unit's plate, such as 700 W.")
    return CellField(watts, label=label, required=False, widget=numeric, help_text=hint)


class AppliancesForm(forms.Form):
    appliances = forms.MultipleChoiceField(
        label=_("Which of these do you use at home?"),
        choices=APPLIANCE_LABELS,
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    fuel_cell = _watts_field(_("Rated output of the fuel cell (W)"))
    gas_engine = _watts_field(_("Rated output of the gas engine (W)"))

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        for name in GENERATORS:
            if name in values.get("appliances", ()) and not (
                values.get(name) or name in self.errors
            ):
                self.add_error(name, _("Enter its rated output."))
        return values

    def held(self) -> dict[str, int]:
        return {
            name: self.cleaned_data.get(name) or 0
            for name in self.cleaned_data.get("appliances", ())
        }

    def start_from(self, held: Mapping[str, int]) -> None:
        self.initial.update({name: held.get(name) for name in GENERATORS}, appliances=list(held))
