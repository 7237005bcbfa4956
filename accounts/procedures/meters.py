"""The opening reading, and a test of the meter."""

from datetime import date

from django import forms
from django.utils.translation import gettext_lazy as _

from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from billing.contracts import columns
from billing.contracts.models import Contract
from billing.metering.opening import open_contract
from billing.rules.edition import Edition
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField, past_day_field


class RecordOpening(ProcedureForm):
    kind = Procedure.Kind.OPENING
    intro = _("A readings file does this too. The contract starts by the day that you give.")
    for_customers = False

    day = past_day_field(_("Read on"))
    reading = CellField(columns.dial, label=_("Opening reading"))
    digits = CellField(columns.METER_DIGITS.parse, label=_("Meter digits"), initial=4)
    is_dated_back = forms.BooleanField(
        label=_("Gas has been used without any contract since this reading"),
        required=False,
        help_text=_("Give the last contract's final reading. This one starts on the next day."),
    )

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return not (contract.is_over or contract.is_supplied)

    def fit(self) -> None:
        self.initial["day"] = self.contract.opened_on

    def summary(self) -> list[Row]:
        rows: list[Row] = [
            (self[name].label, self.cleaned_data[name]) for name in ("day", "reading")
        ]
        if self.cleaned_data["is_dated_back"]:
            rows.append((_("Note"), _("The contract is dated back to the day after that reading.")))
        return rows

    def carry_out(self, today: date) -> Procedure.Status:
        values = self.cleaned_data
        open_contract(
            self.contract,
            values["day"],
            values["reading"],
            values["digits"],
            is_dated_back=values["is_dated_back"],
        )
        return Procedure.Status.DONE


class TestMeter(ProcedureForm):
    kind = Procedure.Kind.METER_TEST
    intro = _("We call you with the cost and a day. You may withdraw until the test is arranged.")

    reason = CellField(cells.text(120), label=_("What makes you doubt it?"))
    accepts_cost = forms.BooleanField(
        label=_("I pay for the test unless the meter is out of legal tolerance")
    )

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return contract.is_supplied and not contract.is_over

    def needs_staff(self) -> bool:
        return True

    def effective_on(self) -> None:
        return None

    def summary(self) -> list[Row]:
        return [
            (_("Reason"), self.cleaned_data["reason"]),
            (_("Charges"), self["accepts_cost"].label),
        ]

    def carry_out(self, today: date) -> Procedure.Status:
        return Procedure.Status.SCHEDULED
