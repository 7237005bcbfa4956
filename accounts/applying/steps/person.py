"""Who is applying."""

import re
from typing import Any, cast

from django import forms
from django.utils.translation import gettext_lazy as _

from accounts.applying.checks import ADULT_AGE
from accounts.applying.models import Answers, Premises
from accounts.applying.steps.base import Step, text_box
from billing.contracts import columns
from billing.rules.contracts import eligibility
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.fields import CellField

COMPANY_FORMS = re.compile(
    r"(株式|有限|合同|合資|合名)会社|[(（][株有医][)）]|[㈱㈲]"
    r"|(医療|社団|財団|学校|福祉|宗教|活動|行政|大学|組合|監査|士|NPO|ＮＰＯ)法人"
)
NOBODY = ("なし", "無し", "ナシ", "無", "いない", "いません", "本人", "no", "none", "n/a")
# A relation is no name, and nor is one character.
RELATIONS = re.compile(
    r".|[実義養]?(お|御)?(祖?[父母]|両?親|兄|姉|[叔伯][父母]|[父母]親|保護者|親権者|かあ|とう)(さん|様|さま|ちゃん)?"
    r"|はは|ちち|ハハ|チチ|ママ|パパ|(my)?(mother|father|mom|mum|dad|parents?|guardian)"
)


class PersonStep(Step):
    slug, screen, title = "you", "site", _("About you")

    is_company = forms.BooleanField(label=_("I am applying in a company's name"), required=False)
    name = CellField(cells.proper_name(60), label=_("Name"), widget=text_box(autocomplete="name"))
    name_kana = CellField(
        columns.name_kana, label=_("Name in kana"), help_text=_("Hiragana or katakana.")
    )
    born_on = CellField(
        dates.birthday,
        label=_("Date of birth"),
        required=False,
        help_text=_("Such as 1985/4/1."),
        widget=text_box(autocomplete="bday"),
    )
    guardian = CellField(
        cells.proper_name(60),
        label=_("Full name of the guardian who consents"),
        required=False,
    )
    phone = CellField(
        columns.typed_phone,
        label=_("Phone"),
        widget=text_box(type="tel", autocomplete="tel-national"),
        help_text=_("With or without hyphens."),
    )
    email = CellField(cells.email, label=_("The applicant's e-mail"), required=False)
    has_more = forms.BooleanField(
        label=_("I have special appliances or circumstances"),
        required=False,
        help_text=_(
            "Tick this for gas floor heating, Ene-Farm or Ecowill, or the Yuttari Eco plan. Also "
            "tick it for several meters, shared or split bills, pipes that the network operator "
            "did not lay, or a restart after rebuilding."
        ),
    )

    def prepare(self) -> None:
        premises = self.answers["premises"]
        if not self.answers["is_on_paper"]:
            del self.fields["email"]  # it is the login's, verified
        if premises != Premises.HOME:
            del self.fields["has_more"]  # they are asked anyway
            self.fields["born_on"].help_text = _("Such as 1985/4/1. Not for a company.")
        if self.leaving:
            del self.fields["name"], self.fields["name_kana"]
            customer = self.leaving.customer
            born_on = customer.born_on and f"{customer.born_on:%Y/%m/%d}"
            self.initial = {"phone": customer.phone, "born_on": born_on}
        self.unasked = {"guardian", *(["is_company"] if premises == Premises.HOME else [])}

    def clean_guardian(self) -> Any:
        name = self.cleaned_data["guardian"]
        if name and RELATIONS.fullmatch(cells.keyword(name)):
            raise forms.ValidationError(_("Enter their family name and given name."))
        is_nobody = name and (cells.is_blank(name) or cells.keyword(name) in NOBODY)
        is_self = name and cells.keyword(name) == cells.keyword(self.cleaned_data.get("name"))
        return None if is_nobody or is_self else name

    def clean(self) -> Answers:
        values = self.cleaned_data
        if self.leaving:
            customer = self.leaving.customer
            values |= {"name": customer.name, "name_kana": customer.name_kana}
        values["is_company"] |= bool(COMPANY_FORMS.search(values.get("name") or ""))
        if values["is_company"]:
            values["born_on"] = None
        elif "born_on" in values and not (values["born_on"] and values["born_on"] < self.today):
            self.add_error("born_on", _("Enter your date of birth."))
        elif (
            values.get("born_on") and eligibility.age_on(values["born_on"], self.today) < ADULT_AGE
        ):
            self.unasked.discard("guardian")
            if not cast(Any, self.data).getlist("guardian"):  # it was not on the page
                self.add_error("guardian", _("As you are under 18, we need a guardian's consent."))
        return values
