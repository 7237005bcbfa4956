"""Changing plan, by choice or because an appliance is gone."""

from datetime import date
from functools import cached_property
from typing import Any, cast

from django import forms
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from accounts import plans
from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from accounts.questions import APPLIANCE_LABELS, AppliancesForm
from billing.contracts.company.models import Company
from billing.contracts.models import Contract
from billing.invoicing.dossier import Dossier
from billing.invoicing.history import past_year
from billing.issuing.corrections.correcting import Scope, correct
from billing.metering.opening import next_reading
from billing.rules.basics.dates import ONE_DAY
from billing.rules.contracts import eligibility
from billing.rules.contracts.eligibility import Applicant, Unmet
from billing.rules.edition import Edition
from billing.rules.sections.contract_terms import Effect
from billing.templatetags.billing_formats import signed_yen, yen
from billing.toolkit.wording import describe


class PlanProcedure(ProcedureForm):
    """From the first period that starts after today, or from the start if that is yet to come."""

    @cached_property
    def since(self) -> date:
        return max(self.asked_on + ONE_DAY, self.contract.start_date)

    @cached_property
    def current(self) -> tuple[Edition, str]:
        return self.dossier.plan(self.since)

    def chosen(self) -> tuple[Edition, str]:
        raise NotImplementedError

    def held(self) -> dict[str, int]:
        raise NotImplementedError

    def effective_on(self) -> date | None:
        if not self.contract.is_supplied:
            return self.contract.start_date
        was_read_today = self.contract.readings.filter(day=self.asked_on).exists()
        read_on = self.asked_on if was_read_today else next_reading(self.contract, self.asked_on)
        return read_on and read_on + ONE_DAY

    def summary(self) -> list[Row]:
        return [
            (_("Plan until now"), plans.plan_name(*self.current)),
            (_("New plan"), plans.plan_name(*self.chosen())),
            (_("From the period that starts about"), self.effective_on()),
        ]

    def carry_out(self, today: date) -> Procedure.Status:
        edition, option = self.chosen()
        rows = self.contract.plans
        since = self.since if self.contract.is_supplied else self.contract.start_date
        rows.filter(starts_on__gte=since).delete()
        rows.create(starts_on=since, plan=edition.plan, option=option)
        Contract.objects.filter(pk=self.contract.pk).update(appliances=self.held())
        return Procedure.Status.DONE


class ChangePlan(PlanProcedure, AppliancesForm):
    kind = Procedure.Kind.PLAN
    intro = _("The change applies from your next billing period.")

    plan = forms.ChoiceField(label=_("New plan"), widget=forms.RadioSelect)
    field_order = ["plan"]

    @cached_property
    def running_from(self) -> date:
        return plans.period_start(self.contract, self.asked_on)

    @cached_property
    def current(self) -> tuple[Edition, str]:
        """The plan that is running. Choosing it again calls off a change that has not begun."""
        edition, option = self.dossier.plan(self.running_from)
        return self.dossier.book.catalogue.edition(edition.plan, self.since), option

    def carry_out(self, today: date) -> Procedure.Status:
        self.contract.plans.filter(starts_on__gt=self.running_from).delete()
        if self.chosen() == self.current:
            return Procedure.Status.DONE
        return super().carry_out(today)

    def held(self) -> dict[str, int]:
        return AppliancesForm.held(self)

    def fit(self) -> None:
        editions = plans.related_editions(self.dossier.book, self.current[0], self.since)
        if self.dossier.flow(self.since) is None:  # staff must agree one first
            editions = [e for e in editions if not e.needs_flow or e == self.current[0]]
        self.options = {f"{e.plan}:{o}": (e, o) for e in editions for o in ("", *e.options)}
        charges = past_year(self.contract, self.dossier.book)
        method = self.dossier.payer(self.since).method
        own = plans.cost_of_past(charges, *self.current, method)
        labels = []
        for key, each in self.options.items():
            label, cost = plans.plan_name(*each), plans.cost_of_past(charges, *each, method)
            if charges:
                change = _("In use") if each == self.current else signed_yen(cost - own)
                amount = '<span class="amount">{}</span>'
                note = f"{{}}<small>{amount} ({amount})</small>"
                label = format_html(f"<span>{note}</span>", label, yen(cost), change)
            labels.append((key, label))
        if charges:
            hint = _("What your last %(count)s bills would have cost, at today's tariffs.")
            self.fields["plan"].help_text = hint % {"count": len(charges)}
        cast(Any, self.fields["plan"]).choices = labels
        self.initial.setdefault("plan", f"{self.current[0].plan}:{self.current[1]}")
        self.start_from(plans.known_appliances(self.contract, self.since))

    def chosen(self) -> tuple[Edition, str]:
        return self.options[self.cleaned_data["plan"]]

    def clean(self) -> dict[str, Any]:
        values = AppliancesForm.clean(self)
        if self.errors:
            return values
        if self.chosen() == self.dossier.plan(self.since):
            raise forms.ValidationError({"plan": _("This is your plan already.")})
        if reasons := [
            describe(each.reason) for each in self.unmet if each.effect is not Effect.REFER
        ]:
            raise forms.ValidationError({"plan": reasons})
        return values

    @cached_property
    def unmet(self) -> list[Unmet]:
        return unmet_on_change(
            self.dossier,
            self.current[0],
            *self.chosen(),
            self.held(),
            self.since,
            self.running_from,
        )

    def needs_staff(self) -> bool:
        return bool(self.unmet)

    def summary(self) -> list[Row]:
        notes = [describe(each.reason) for each in self.unmet]
        leaving = self.current[0]
        is_closed = "holds_same_plan" in leaving.eligibility.conditions
        if leaving.plan != self.chosen()[0].plan and (
            is_closed or not Company.current().sells(leaving.plan)
        ):
            notes.append(
                str(_("Once the new plan has begun, you cannot return to your present one."))
            )
        return [*super().summary(), *((_("Note"), note) for note in notes)]


def unmet_on_change(
    dossier: Dossier,
    current: Edition,
    edition: Edition,
    option: str,
    held: dict[str, int],
    since: date,
    running_from: date,
) -> list[Unmet]:
    if edition.plan == current.plan:  # only the option changes
        return list(eligibility.missing_appliances(edition, option, held))
    others = [
        day for day, plan, _option in dossier.plans if plan != current.plan and day <= running_from
    ]
    began = min(day for day, _plan, _option in dossier.plans if day > max(others, default=date.min))
    is_optional = current.plan != current.general_plan and dossier.contract.is_supplied
    leaves_early = is_optional and eligibility.is_short(began, since - ONE_DAY)
    return eligibility.unmet(
        edition, option, Applicant(held, leaves_a_plan_early=leaves_early), is_change=True
    )


class RemoveAppliances(PlanProcedure):
    kind = Procedure.Kind.APPLIANCES
    intro = _("If your plan or discount needs it, we move you to the nearest that does not.")

    removed = forms.MultipleChoiceField(
        label=_("Which is no longer there?"), widget=forms.CheckboxSelectMultiple
    )

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return not contract.is_over and bool(plans.known_appliances(contract, day))

    def fit(self) -> None:
        self.before = plans.known_appliances(self.contract, self.since)
        cast(Any, self.fields["removed"]).choices = [(n, APPLIANCE_LABELS[n]) for n in self.before]

    def held(self) -> dict[str, int]:
        return {
            name: watts
            for name, watts in self.before.items()
            if name not in self.cleaned_data["removed"]
        }

    def chosen(self) -> tuple[Edition, str]:
        (edition, option), held = self.current, self.held()
        if any(eligibility.missing_appliances(edition, "", held)):
            return self.dossier.book.catalogue.edition(edition.general_plan, self.since), ""
        usable = plans.usable_options(edition, Applicant(held))
        return edition, option if option in usable else usable[-1]

    def summary(self) -> list[Row]:
        gone = " / ".join(str(APPLIANCE_LABELS[name]) for name in self.cleaned_data["removed"])
        return [(_("Appliance"), gone), *super().summary()]


class ApplianceNotFound(RemoveAppliances):
    kind = Procedure.Kind.NOT_FOUND
    intro = _("The contract falls back from its first day. Any invoice since then is corrected.")
    for_customers = False

    @cached_property
    def since(self) -> date:
        return self.contract.start_date

    def effective_on(self) -> date:
        return self.since

    def carry_out(self, today: date) -> Procedure.Status:
        super().carry_out(today)
        correct(Scope.of_contract(self.contract.pk), today, "対象のガス機器を確認できなかったため")
        return Procedure.Status.DONE
