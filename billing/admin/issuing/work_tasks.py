"""Tasks that charge for work on the mains or on inner pipes, and settle it."""

from dataclasses import fields
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.issuing.charge_tasks import edition_has
from billing.admin.toolkit.reducing import ReducingTask
from billing.admin.toolkit.tasks import Facts, Task, reason_field, yen_field
from billing.contracts.models import Contract
from billing.documents.figures import figure
from billing.invoicing.models import Invoice
from billing.issuing import works
from billing.issuing.one_offs import work_billed
from billing.rules.invoicing.one_offs import PipeWork, Works
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField, day_field


class ChargeWork(Task):
    permission = "billing.add_extra"
    due_on = day_field(_("Due on (the day before completion)"))

    def prepare(self) -> None:
        self.fields["due_on"] = self.fields.pop("due_on")  # after the costs

    def clean_due_on(self) -> Any:
        if self.cleaned_data["due_on"] < self.today:
            raise forms.ValidationError(_("This day has passed."))
        return self.cleaned_data["due_on"]

    def job(self, kind: Any) -> Any:
        return kind(**{field.name: self.cleaned_data[field.name] for field in fields(kind)})

    def issued(self, invoice: Invoice) -> StrOrPromise:
        return _("Issued an invoice of its own for %(amount)s yen.") % {
            "amount": figure(invoice.total)
        }


class ChargeMainsWork(ChargeWork):
    slug, title = "mains", _("Charge for mains work")
    explanation = _("Costs are net of tax. For a joint application, add up the meters' capacity.")

    extension_cost = yen_field(_("Cost of new mains (yen)"), low=0)
    replacement_cost = yen_field(_("Cost of replacing mains (yen)"), low=0, initial=0)
    removed_materials = yen_field(_("Value of the materials removed (yen)"), low=0, initial=0)
    pressure_mpa = CellField(
        cells.number(0, 10), label=_("Highest pressure (MPa)"), initial="0.0025"
    )
    capacity = CellField(cells.number(0, 10**6), label=_("Meter capacity (m³/h)"))
    others_capacity = CellField(
        cells.number(0, 10**6), label=_("Capacity of others who share the job (m³/h)"), initial=0
    )
    is_large_site = forms.BooleanField(label=_("100,000 m³ a year or more"), required=False)

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return edition_has(record, "mains_work")

    def clean_capacity(self) -> Any:
        if not self.cleaned_data["capacity"]:
            raise forms.ValidationError(_("A meter's capacity is more than zero."))
        return self.cleaned_data["capacity"]

    def preview(self) -> str:
        amount = works.quote_mains_work(self.record, self.job(Works), self.today)
        return _("The contribution is %(amount)s yen, tax included.") % {"amount": figure(amount)}

    def perform(self) -> StrOrPromise:
        due_on = self.cleaned_data["due_on"]
        return self.issued(
            works.charge_mains_work(self.record, self.job(Works), self.today, due_on)
        )


class ChargePipeWork(ChargeWork):
    slug, title = "pipes", _("Charge for inner-pipe work")
    explanation = _(
        "Also for taps, shut-off devices, governors and fitting a meter. Costs are net of tax."
    )

    estimate = yen_field(_("Estimate (yen)"))
    extras = yen_field(_("Related, night and holiday work (yen)"), low=0, initial=0)
    own_materials = yen_field(_("Materials that the customer provides (yen)"), low=0, initial=0)
    materials_check = yen_field(_("Inspecting those materials (yen)"), low=0, initial=0)
    company_share = yen_field(
        _("The company's share, tax included (yen)"),
        low=0,
        initial=0,
        help_text=_("What reusing an old service pipe, or its hole, adds to the cost."),
    )

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return edition_has(record, "inner_pipe_work")

    def preview(self) -> str:
        amount = works.quote_pipe_work(self.record, self.job(PipeWork), self.today)
        return _("The work comes to %(amount)s yen, tax included.") % {"amount": figure(amount)}

    def perform(self) -> StrOrPromise:
        due_on = self.cleaned_data["due_on"]
        return self.issued(
            works.charge_pipe_work(self.record, self.job(PipeWork), self.today, due_on)
        )


class SettleWork(ReducingTask):
    slug, title, permission = "settle", _("Settle the work"), "billing.add_invoice"
    explanation = _(
        "If the finished work cost much more or less, a correction settles the difference."
    )

    final_amount = yen_field(_("Final amount, tax included (yen)"), low=0)
    reason = reason_field(_("Reason, for the customer"))

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return works.is_for_work(record)

    def facts(self) -> Facts:
        return [(_("Billed so far (yen)"), figure(work_billed(self.record)))]

    def reduction(self) -> tuple[int, int]:
        return self.record.customer_id, work_billed(self.record) - self.cleaned_data["final_amount"]

    def preview(self) -> str:
        difference = self.cleaned_data["final_amount"] - work_billed(self.record)
        return _("The difference is %(amount)s yen.") % {"amount": figure(difference, signed=True)}

    def perform(self) -> StrOrPromise:
        values = self.cleaned_data
        note = works.settle_work(self.record, values["final_amount"], self.today, values["reason"])
        return _("Issued correction %(number)s.") % {"number": note}
