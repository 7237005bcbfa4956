"""What decides which plans are open, and the choice among them."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, cast

from django import forms
from django.utils.translation import gettext_lazy as _

from accounts import plans
from accounts.applying.checks import applicant_from
from accounts.applying.models import Answers, Premises
from accounts.applying.steps.base import Step, text_box
from accounts.questions import GENERATORS, STATEMENT_LABELS, AppliancesForm
from billing.contracts.models import Contract
from billing.rules.contracts.eligibility import Statement, statements_to_ask
from billing.rules.edition import Edition
from billing.tariffs.estimates import typical_year
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField

USUAL_MONTHLY_USAGE = 30


class HomeStep(Step, AppliancesForm):
    slug = screen = "home"
    title = _("Appliances and usage")

    monthly_usage = CellField(
        cells.whole(0, 100_000),
        label=_("Gas used in an average month (m³)"),
        initial=USUAL_MONTHLY_USAGE,
        widget=text_box(inputmode="numeric"),
        help_text=_("Only to compare plans: about 15 for one person, 30 for three."),
    )
    statements = forms.MultipleChoiceField(
        label=_("Tick any that are true"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )

    @classmethod
    def is_needed(cls, answers: Answers) -> bool:
        return answers.get("premises", Premises.HOME) != Premises.HOME or bool(
            answers.get("has_more")
        )

    @classmethod
    def assumed(cls, answers: Answers) -> Answers:
        return {"appliances": {}, "statements": [], "monthly_usage": USUAL_MONTHLY_USAGE}

    def prepare(self) -> None:
        """Only what some plan that is open to these premises depends on."""
        premises = self.answers["premises"]
        editions = [each for each in self.editions if not plans.unsuited(each, premises)]
        asked = {statement for edition in editions for statement in statements_to_ask(edition)}
        if premises:
            asked.discard(Statement.DENTAL_PRACTICE)
            if self.answers["start_kind"] == Contract.StartKind.MOVE_IN:
                asked.discard(Statement.HOLDS_SAME_PLAN)
        labels = [(name, label) for name, label in STATEMENT_LABELS.items() if name in asked]
        cast(Any, self.fields["statements"]).choices = labels
        if not labels:
            del self.fields["statements"]
        if premises in (Premises.BUSINESS, Premises.DENTAL):
            self.unasked = {"appliances", *GENERATORS}
            self.fields["monthly_usage"].help_text = _("Only to compare plans. It is on your bill.")

    def values(self) -> Answers:
        own = {name: self.cleaned_data.get(name, []) for name in ("monthly_usage", "statements")}
        if self.answers["premises"] == Premises.DENTAL:
            own["statements"] = [Statement.DENTAL_PRACTICE.value, *own["statements"]]
        return {"appliances": self.held(), **own}


class PlanStep(Step):
    slug = screen = "plan"
    title = _("Choose a plan")

    plan = forms.CharField(error_messages={"required": _("Choose a plan.")})

    @cached_property
    def choices(self) -> list[plans.PlanChoice]:
        return self._priced(self.editions)

    def _priced(self, editions: Iterable[Edition]) -> list[plans.PlanChoice]:
        applicant = applicant_from(self.answers, self.today)
        usages = typical_year(self.answers["monthly_usage"])
        premises = self.answers["premises"]
        return plans.best_choices(self.book, editions, applicant, usages, self.today, premises)

    def prepare(self) -> None:
        if self.leaving:
            self.initial["plan"] = self.leaving.plans.latest("starts_on").plan

    @property
    def qualifying(self) -> list[plans.PlanChoice]:
        return [choice for choice in self.choices if choice.qualifies]

    @property
    def others(self) -> list[plans.PlanChoice]:
        return [choice for choice in self.choices if not choice.qualifies]

    def clean_plan(self) -> plans.PlanChoice:
        """Every later screen checks this again, so it prices only the plan that was chosen."""
        for choice in self._priced(e for e in self.editions if e.plan == self.cleaned_data["plan"]):
            staff_may = self.answers["is_on_paper"]  # and they are shown why it is declined
            if choice.qualifies or choice.may_ask_anyway or staff_may:
                return choice
            raise forms.ValidationError(f"{choice.full_name}: {' '.join(choice.reasons)}")
        raise forms.ValidationError(_("Choose a plan."))

    def values(self) -> Answers:
        choice = self.cleaned_data["plan"]
        return {
            "plan": choice.edition.plan,
            "option": choice.option,
            "plan_name": choice.full_name,
            "yen_a_year": choice.yen_a_year,
            "asks_exception": choice.may_ask_anyway,
        }
