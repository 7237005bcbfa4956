"""Where the gas is to be supplied, and for a customer who is moving, where it stops."""

from datetime import date, timedelta
from typing import Any, cast

from django import forms
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from accounts import plans
from accounts.applying.addresses import address_of
from accounts.applying.models import VISIT_SLOTS, Answers, Premises
from accounts.applying.steps.base import Step, text_box
from accounts.procedures.endings import MoveOut
from billing.contracts import columns
from billing.contracts.areas.models import area_of
from billing.contracts.models import Contract
from billing.rules.basics.dates import ONE_DAY
from billing.tariffs.names import area_choices
from billing.toolkit.tables.fields import CellField, day_field

MOVE_IN_WITHIN = timedelta(days=90)


class LeavingStep(Step):
    slug, screen, title = "leaving", "postal-code", _("Stop the gas here")

    last_day = day_field(_("Last day of supply"))
    bill_postal_code = CellField(columns.typed_postal_code, label=_("Postal code"), required=False)
    bill_address = CellField(columns.street_address, label=_("Address"), required=False)

    @classmethod
    def is_needed(cls, answers: Answers) -> bool:
        return bool(answers["moves_from"]) and not answers["has_booked_end"]

    def prepare(self) -> None:
        self.fields["last_day"].help_text = self._move_out(None).fields["day"].help_text

    def clean(self) -> Answers:
        values = self.cleaned_data
        if day := values.get("last_day"):
            for error in self._move_out({"day": day.isoformat()}).errors.get("day", ()):
                self.add_error("last_day", error)
        if not self.errors and bool(values["bill_postal_code"]) != bool(values["bill_address"]):
            message = _("Give both the postal code and the address, or neither.")
            self.add_error("bill_address", message)
        return values

    def _move_out(self, typed: Answers | None) -> MoveOut:
        return MoveOut(typed, contract=cast(Contract, self.leaving), asked_on=self.today)


class PostalCodeStep(Step):
    slug = screen = "postal-code"
    title = _("Where is the gas for?")

    # Format 1's drafts have no answer to this, and are asked every question.
    premises = forms.ChoiceField(
        label=_("The gas is for"),
        choices=Premises,
        initial=Premises.HOME,
        required=False,
        widget=forms.RadioSelect,
    )
    postal_code = CellField(
        columns.typed_postal_code,
        label=_("Postal code"),
        widget=text_box(inputmode="numeric", autocomplete="postal-code"),
        help_text=_("With or without the hyphen."),
    )

    def prepare(self) -> None:
        if self.leaving:
            self.title = _("Your new home")
            self.fields["postal_code"].label = _("New postal code")

    def clean_postal_code(self) -> Any:
        code = self.cleaned_data["postal_code"]
        self.place = area_of(code)
        if self.place and not plans.on_sale(self.book, self.place.area, self.today):
            raise forms.ValidationError(_("We are sorry: we do not supply this area."))
        return code

    def values(self) -> Answers:
        place = self.place
        return super().values() | {
            "area": place.area if place else "",
            "district": place.district if place else "",
            "is_surely_served": bool(place and not place.is_partial),
        }


class SiteStep(Step):
    slug = screen = "site"
    title = _("The address and the start")

    address = CellField(
        columns.street_address,
        label=_("Address"),
        widget=text_box(autocomplete="street-address"),
        help_text=_("Add the block, number, building and room."),
    )
    area = forms.ChoiceField(
        label=_("Supply area"),
        help_text=_("We will check whether we supply this address. Choose the likeliest area."),
    )
    start_kind = forms.ChoiceField(
        label=_("Are you switching, or moving in?"),
        choices=[
            (Contract.StartKind.SWITCH, _("Switching: gas is in use here now")),
            (Contract.StartKind.MOVE_IN, _("Moving in: the gas must be turned on")),
        ],
        widget=forms.RadioSelect,
    )
    move_in_on = day_field(_("The day to turn the gas on"), required=False)
    visit_slot = forms.ChoiceField(
        label=_("Time of our visit"),
        choices=VISIT_SLOTS,
        required=False,
        help_text=_("Someone must be in."),
    )
    supply_point = CellField(
        columns.SUPPLY_POINT.parse,
        label=_("Supply point number"),
        required=False,
        widget=text_box(inputmode="numeric", autocomplete="off"),
        help_text=_("17 digits, on your meter slip or bill. If you leave it empty, we look it up."),
    )

    def prepare(self) -> None:
        self.initial["address"] = self.town = address_of(self.answers["postal_code"])
        if self.leaving:
            del self.fields["start_kind"]
        if self.answers["area"]:
            del self.fields["area"]
        else:
            sold = [area for area in self.book.areas if plans.on_sale(self.book, area, self.today)]
            names = dict(area_choices())
            choices = [("", "---------"), *((area, names[area]) for area in sold[::-1])]
            cast(Any, self.fields["area"]).choices = choices

    def clean_address(self) -> Any:
        if self.cleaned_data["address"] == self.town:
            raise forms.ValidationError(_("Add the block, number, building and room."))
        return self.cleaned_data["address"]

    def clean(self) -> Answers:
        values = self.cleaned_data
        if self.leaving:
            values["start_kind"] = Contract.StartKind.MOVE_IN.value
        if values.get("start_kind") != Contract.StartKind.MOVE_IN:
            self.errors.pop("move_in_on", None)  # these two are out of sight for a switch
            values |= {"move_in_on": None, "visit_slot": ""}
        elif "move_in_on" in values:
            first, last = self.today + ONE_DAY, self.today + MOVE_IN_WITHIN
            if not first <= (values["move_in_on"] or date.min) <= last:
                message = _("Choose a day from tomorrow to %(last)s.") % {"last": date_format(last)}
                self.add_error("move_in_on", message)
        return values
