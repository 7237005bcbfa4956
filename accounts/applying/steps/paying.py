"""How the gas is to be paid for."""

from functools import cached_property
from typing import Any, NamedTuple, cast

from django import forms
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts import plans
from accounts.applying.checks import applicant_from
from accounts.applying.models import Answers
from accounts.applying.steps.base import Step
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.methods.forms import (
    BankAccountForm,
    MethodForm,
    MobileLineForm,
    PostAccountForm,
)
from billing.collecting.methods.offers import PaymentSetup, offer_of
from billing.contracts.models import METHOD_LABELS, Contract, PaymentMethod
from billing.rules.edition import Edition
from billing.rules.sections.contract_terms import Effect
from billing.rules.sections.payment_terms import Method

ACCOUNT_FIELDS = (
    "bank_code",
    "branch_code",
    "account_type",
    "account_number",
    "post_number",
    "account_holder",
)
ORDER = (Method.DEBIT, Method.CARD, Method.CARRIER, Method.SLIP)


class Way(NamedTuple):
    method: Method
    label: StrOrPromise
    fees: dict[str, int]  # a bill, by the general plan whose terms set them, unless all are alike


class PaymentStep(Step):
    """It shares the plan's screen, so it shows the ways that any of the likely plans offers."""

    slug, screen, title = "payment", "plan", _("How will you pay?")

    method = forms.ChoiceField(error_messages={"required": _("Choose a payment method.")})
    is_japan_post = forms.BooleanField(
        label=_("My account is with Japan Post Bank"), required=False
    )
    paper_notice = forms.BooleanField(label=_("Send me a paper notice"), required=False)
    names_a_line = forms.BooleanField(
        label=_("I want to designate my mobile line, though I pay another way"), required=False
    )

    def prepare(self) -> None:
        self.unasked = {"is_japan_post", "paper_notice", "names_a_line"}
        cast(Any, self.fields["method"]).choices = METHOD_LABELS
        if self.leaving:
            self.initial = {"paper_notice": self.leaving.paper_notice}
            self.initial["method"] = self.kept.kind if self.kept else None

    @cached_property
    def kept(self) -> PaymentMethod | None:
        """The method that comes along from the old home, if it is chosen again."""
        setup = self.leaving and PaymentSetup(self.leaving, self.today)
        return setup.coming or setup.in_use if setup else None

    @cached_property
    def ways(self) -> list[Way]:
        applicant, titles = applicant_from(self.answers, self.today), plans.titles()
        general = {each.plan: each for each in self.editions}
        wants_paper = bool(self["paper_notice"].value())
        ways: dict[Method, dict[str, int]] = {}
        for edition in self.editions:
            unmet = plans.unmet(edition, "", applicant, self.answers["premises"])
            if self.answers["is_on_paper"] or all(e.effect is not Effect.REFUSE for e in unmet):
                terms = titles[general.get(edition.general_plan, edition).plan]
                for method in _methods(edition):
                    offer = offer_of(edition, "", method, self.today, paper_notice=wants_paper)
                    ways.setdefault(method, {})[terms] = offer.yen_a_bill
        everyone = {terms for fees in ways.values() for terms in fees}
        for method, fees in ways.items():
            if fees.keys() == everyone and len(amounts := {*fees.values()}) == 1:
                ways[method] = {"": amounts.pop()}
        return [Way(each, METHOD_LABELS[each], ways[each]) for each in ORDER if each in ways]

    def clean_method(self) -> Any:
        method = self.cleaned_data["method"]
        if "plan" in self.answers and method not in _methods(self.edition):
            raise forms.ValidationError(_("The plan that you chose cannot be paid this way."))
        return method

    def values(self) -> Answers:
        values, terms = self.cleaned_data, self.edition.invoicing
        method = values["method"]
        keeps = self.kept.pk if self.kept and self.kept.kind == method else None
        by_debit = method == Method.DEBIT and not (terms.collected_with or keeps)
        names_a_line = method == Method.CARRIER or values["names_a_line"]
        return {
            "method": method,
            "paper_notice": values["paper_notice"],
            "account_at": by_debit and ("japan-post" if values["is_japan_post"] else "bank"),
            "names_a_line": names_a_line and Method.CARRIER in terms.methods and not keeps,
            **({"keeps_method": keeps, "masked": self.kept.masked} if self.kept and keeps else {}),
        }


def _methods(edition: Edition) -> list[Method]:
    terms = edition.invoicing
    takes_cards = cards_are_taken() or terms.collected_with
    return [method for method in terms.methods if takes_cards or method is not Method.CARD]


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
    slug = screen = "bank"
    title = _("Your bank account")


class JapanPostStep(AccountStep, PostAccountForm):
    slug = screen = "japan-post"
    title = _("Your Japan Post account")


class LineStep(Step, MobileLineForm):
    slug = screen = "line"
    title = _("Your mobile line")

    @classmethod
    def is_needed(cls, answers: Answers) -> bool:
        return bool(answers.get("names_a_line"))

    def values(self) -> Answers:
        return {"line_number": self.cleaned_data["line_number"]}
