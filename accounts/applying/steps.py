"""The application's steps. Each sees the answers before it, and adds its own as plain JSON."""

import re
from datetime import date, timedelta
from functools import cached_property
from typing import Any, ClassVar, cast

from django import forms
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts import plans
from accounts.applying import consents
from accounts.applying.addresses import address_of
from accounts.applying.checks import applicant_from, chosen_edition, first_day
from accounts.applying.models import Answers
from accounts.questions import STATEMENT_LABELS, AppliancesForm
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.methods.forms import (
    BankAccountForm,
    MethodForm,
    MobileLineForm,
    PostAccountForm,
)
from billing.collecting.methods.offers import Offer, offer_of
from billing.contracts import columns
from billing.contracts.areas.models import area_of
from billing.contracts.models import Contract
from billing.documents.contract import key_facts
from billing.rules.basics.dates import ONE_DAY
from billing.rules.contracts.eligibility import statements_to_ask
from billing.rules.edition import Edition
from billing.rules.sections.payment_terms import Method
from billing.tariffs.estimates import typical_year
from billing.tariffs.models import area_name
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.fields import CellField, day_field

MOVE_IN_WITHIN = timedelta(days=90)
USUAL_MONTHLY_USAGE = 30
COMPANY_FORMS = re.compile(
    r"(株式|有限|合同|合資|合名)会社|[(（][株有医][)）]|[㈱㈲]"
    r"|(医療|社団|財団|学校|福祉|宗教|活動|行政|大学|組合|監査|士|NPO|ＮＰＯ)法人"
)
NOBODY = ("なし", "無し", "ナシ", "無", "いない", "いません", "本人", "no", "none", "n/a")
ACCOUNT_FIELDS = (
    "bank_code",
    "branch_code",
    "account_type",
    "account_number",
    "post_number",
    "account_holder",
)


def _text(**attributes: str) -> forms.TextInput:
    return forms.TextInput(attributes)


class Step(forms.Form):
    slug: ClassVar[str]
    title: ClassVar[StrOrPromise]

    def __init__(self, data: Any, answers: Answers, book: PriceBook, today: date) -> None:
        super().__init__(data)
        self.answers, self.book, self.today = answers, book, today
        self.prepare()

    @classmethod
    def is_needed(cls, answers: Answers) -> bool:
        return True

    def prepare(self) -> None:
        """Fit the fields to the answers so far."""

    def values(self) -> Answers:
        typed = self.cleaned_data.items()
        return {
            name: value.isoformat() if isinstance(value, date) else value for name, value in typed
        }

    @cached_property
    def editions(self) -> list[Edition]:
        return plans.on_sale(self.book, self.answers["area"], first_day(self.answers, self.today))

    @cached_property
    def edition(self) -> Edition:
        return chosen_edition(self.answers, self.book, self.today)


class PostalCodeStep(Step):
    slug, title = "postal-code", _("Where is the gas for?")

    postal_code = CellField(
        columns.typed_postal_code,
        label=_("Postal code"),
        widget=_text(inputmode="numeric", autocomplete="postal-code"),
        help_text=_("With or without the hyphen."),
    )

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
    slug, title = "site", _("The address and the start")

    address = CellField(
        cells.proper_name(120),
        label=_("Address"),
        widget=_text(autocomplete="street-address"),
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
    move_in_on = day_field(_("If moving in, the day to start"), required=False)
    supply_point = CellField(
        columns.SUPPLY_POINT.parse,
        label=_("Supply point number"),
        required=False,
        widget=_text(inputmode="numeric", autocomplete="off"),
        help_text=_("17 digits, on your meter slip or bill. If you leave it empty, we look it up."),
    )

    def prepare(self) -> None:
        self.initial["address"] = self.town = address_of(self.answers["postal_code"])
        if self.answers["area"]:
            del self.fields["area"]
        else:
            sold = [area for area in self.book.areas if plans.on_sale(self.book, area, self.today)]
            choices = [("", "---------"), *((area, area_name(area)) for area in sold[::-1])]
            cast(Any, self.fields["area"]).choices = choices

    def clean_address(self) -> Any:
        if self.cleaned_data["address"] == self.town:
            raise forms.ValidationError(_("Add the block, number, building and room."))
        return self.cleaned_data["address"]

    def clean(self) -> Answers:
        values = self.cleaned_data
        if values.get("start_kind") != Contract.StartKind.MOVE_IN:
            if values.get("start_kind") and values.get("move_in_on"):
                self.add_error(
                    "move_in_on", _("A switch starts after a regular reading. Leave this empty.")
                )
        elif "move_in_on" in values:
            first, last = self.today + ONE_DAY, self.today + MOVE_IN_WITHIN
            if not first <= (values["move_in_on"] or date.min) <= last:
                message = _("Choose a day from tomorrow to %(last)s.") % {"last": date_format(last)}
                self.add_error("move_in_on", message)
        return values


class PersonStep(Step):
    slug, title = "you", _("About you")

    is_company = forms.BooleanField(label=_("I am applying in a company's name"), required=False)
    name = CellField(cells.proper_name(60), label=_("Name"), widget=_text(autocomplete="name"))
    name_kana = CellField(
        columns.name_kana, label=_("Name in kana"), help_text=_("Hiragana or katakana.")
    )
    born_on = CellField(
        dates.birthday,
        label=_("Date of birth"),
        required=False,
        help_text=_("Such as 1985/4/1. Not for a company."),
        widget=_text(autocomplete="bday"),
    )
    guardian = CellField(
        cells.proper_name(60),
        label=_("If you are under 18, the guardian who consents"),
        required=False,
    )
    phone = CellField(
        columns.phone,
        label=_("Phone"),
        widget=_text(type="tel", autocomplete="tel-national"),
        help_text=_("With or without hyphens."),
    )
    email = CellField(cells.email, label=_("The applicant's e-mail"), required=False)

    def prepare(self) -> None:
        if not self.answers["is_on_paper"]:
            del self.fields["email"]  # it is the login's, verified

    def clean_guardian(self) -> Any:
        name = self.cleaned_data["guardian"]
        is_nobody = name and (cells.is_blank(name) or cells.keyword(name) in NOBODY)
        is_self = name and cells.keyword(name) == cells.keyword(self.cleaned_data.get("name"))
        return None if is_nobody or is_self else name

    def clean(self) -> Answers:
        values = self.cleaned_data
        values["is_company"] |= bool(COMPANY_FORMS.search(values.get("name") or ""))
        if values["is_company"]:
            values["born_on"] = None
        elif "born_on" in values and not (values["born_on"] and values["born_on"] < self.today):
            self.add_error("born_on", _("Enter your date of birth."))
        return values


class HomeStep(Step, AppliancesForm):
    slug, title = "home", _("Appliances and usage")

    monthly_usage = CellField(
        cells.whole(0, 100_000),
        label=_("Gas used in an average month (m³)"),
        initial=USUAL_MONTHLY_USAGE,
        widget=_text(inputmode="numeric"),
        help_text=_("Only to compare plans: about 15 for one person, 30 for three."),
    )
    statements = forms.MultipleChoiceField(
        label=_("Tick any that are true. For most homes, none is."),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )

    def prepare(self) -> None:
        asked = {statement for edition in self.editions for statement in statements_to_ask(edition)}
        labels = [(name, label) for name, label in STATEMENT_LABELS.items() if name in asked]
        cast(Any, self.fields["statements"]).choices = labels

    def values(self) -> Answers:
        own = {name: self.cleaned_data[name] for name in ("monthly_usage", "statements")}
        return {"appliances": self.held(), **own}


class PlanStep(Step):
    slug, title = "plan", _("Choose a plan")

    plan = forms.CharField(error_messages={"required": _("Choose a plan.")})

    @cached_property
    def choices(self) -> list[plans.PlanChoice]:
        applicant = applicant_from(self.answers, self.today)
        usages = typical_year(self.answers["monthly_usage"])
        return plans.best_choices(self.book, self.editions, applicant, usages, self.today)

    @property
    def qualifying(self) -> list[plans.PlanChoice]:
        return [choice for choice in self.choices if choice.qualifies]

    @property
    def others(self) -> list[plans.PlanChoice]:
        return [choice for choice in self.choices if not choice.qualifies]

    def clean_plan(self) -> plans.PlanChoice:
        for choice in self.choices:
            staff_may = self.answers["is_on_paper"]  # and they are shown why it is declined
            if choice.edition.plan == self.cleaned_data["plan"]:
                if choice.qualifies or choice.may_ask_anyway or staff_may:
                    return choice
                raise forms.ValidationError(f"{choice.name}: {' '.join(choice.reasons)}")
        raise forms.ValidationError(_("Choose a plan."))

    def values(self) -> Answers:
        choice = self.cleaned_data["plan"]
        return {
            "plan": choice.edition.plan,
            "option": choice.option,
            "plan_name": choice.name,
            "yen_a_year": choice.yen_a_year,
            "asks_exception": choice.may_ask_anyway,
        }


class PaymentStep(Step):
    slug, title = "payment", _("How will you pay?")

    method = forms.ChoiceField(error_messages={"required": _("Choose a payment method.")})
    is_japan_post = forms.BooleanField(
        label=_("My account is with Japan Post Bank"), required=False
    )
    paper_notice = forms.BooleanField(label=_("Send me a paper notice"), required=False)
    names_a_line = forms.BooleanField(
        label=_("I want to designate my mobile line, though I pay another way"), required=False
    )

    def prepare(self) -> None:
        terms = self.edition.invoicing
        takes_cards = cards_are_taken() or terms.collected_with
        methods = [method for method in terms.methods if takes_cards or method is not Method.CARD]
        self.offers: list[Offer] = [
            offer_of(self.edition, self.answers["option"], method, self.today) for method in methods
        ]
        self.with_paper = offer_of(self.edition, "", Method.DEBIT, self.today, paper_notice=True)
        self.by_slip = offer_of(self.edition, "", Method.SLIP, self.today)
        cast(Any, self.fields["method"]).choices = [(o.method.value, o.label) for o in self.offers]
        if Method.CARRIER not in terms.methods:
            del self.fields["names_a_line"]
        if terms.collected_with or Method.DEBIT not in terms.methods:
            del self.fields["is_japan_post"]

    def values(self) -> Answers:
        values = self.cleaned_data
        by_debit = values["method"] == Method.DEBIT and "is_japan_post" in values
        return {
            "method": values["method"],
            "paper_notice": values["paper_notice"],
            "account_at": by_debit and ("japan-post" if values["is_japan_post"] else "bank"),
            "names_a_line": values["method"] == Method.CARRIER or values.get("names_a_line", False),
        }


class AccountStep(Step, MethodForm):
    @classmethod
    def is_needed(cls, answers: Answers) -> bool:
        return answers.get("account_at") == cls.slug

    def values(self) -> Answers:
        method = self.method(Contract())
        return {
            "account": {name: getattr(method, name) for name in ACCOUNT_FIELDS},
            "masked": method.masked,
        }


class BankStep(AccountStep, BankAccountForm):
    slug, title = "bank", _("Your bank account")


class JapanPostStep(AccountStep, PostAccountForm):
    slug, title = "japan-post", _("Your Japan Post account")


class LineStep(Step, MobileLineForm):
    slug, title = "line", _("Your mobile line")

    @classmethod
    def is_needed(cls, answers: Answers) -> bool:
        return bool(answers.get("names_a_line"))

    def values(self) -> Answers:
        return {"line_number": self.cleaned_data["line_number"]}


class ConsentStep(Step):
    """A box posts the version that was on the page, so a tick does not outlive its words."""

    slug, title = "consents", _("Key facts and consents")

    def prepare(self) -> None:
        self.facts = key_facts(self.edition, self.answers["option"], self.today)
        self.topics = consents.topics(self.edition, self.answers["option"], self.today)
        for topic in self.topics:
            self.fields[topic.name] = forms.CharField(required=False, label=topic.label)

    def clean(self) -> Answers:
        for topic in self.topics:
            ticked = self.cleaned_data.get(topic.name)
            if ticked != topic.version:
                changed = _("This has changed since you ticked it. Please read it again.")
                self.add_error(topic.name, changed if ticked else _("We need this to go on."))
        return self.cleaned_data

    def boxes(self) -> list[tuple[consents.Topic, forms.BoundField]]:
        return [(topic, self[topic.name]) for topic in self.topics]

    def values(self) -> Answers:
        return {}


STEPS: tuple[type[Step], ...] = (
    PostalCodeStep,
    SiteStep,
    PersonStep,
    HomeStep,
    PlanStep,
    PaymentStep,
    BankStep,
    JapanPostStep,
    LineStep,
    ConsentStep,
)
