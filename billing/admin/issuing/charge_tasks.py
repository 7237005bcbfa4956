"""Tasks that raise or waive a charge, take a deposit or order a certificate."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.reducing import ReducingTask
from billing.admin.toolkit.tasks import Task, reason_field, yen_field
from billing.contracts.models import Contract
from billing.documents.figures import figure
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Extra, Invoice, LineKind
from billing.issuing import one_offs
from billing.issuing.certificates import ordering
from billing.issuing.certificates.forms import OrderForm
from billing.issuing.deposits import holding
from billing.issuing.deposits.models import Deposit
from billing.rules.errors import TariffError
from billing.toolkit import clock


def edition_has(contract: Contract, section: str) -> bool:
    try:
        return bool(getattr(terms_of(contract).edition(clock.today()), section))
    except TariffError:
        return False


def _raised(extra: Extra) -> StrOrPromise:
    values = {"amount": figure(extra.amount)}
    if hasattr(extra, "line"):
        return _("Issued an invoice of its own for %(amount)s yen.") % values
    return _("%(amount)s yen goes on the next invoice.") % values


class ChargeAtCost(Task):
    slug, permission = "charge", "billing.add_extra"
    title = _("Charge an inspection or special reading")
    explanation = _("A meter test is free if the meter proves to be out of tolerance.")

    kind = forms.ChoiceField(
        label=_("Kind"), choices=[(kind, LineKind(kind).label) for kind in one_offs.AT_COST]
    )
    cost = yen_field(_("Cost, net of tax (yen)"))
    reason = reason_field()

    def perform(self) -> StrOrPromise:
        values = self.cleaned_data
        return _raised(
            one_offs.charge_at_cost(self.record, values["kind"], values["cost"], self.today)
        )


class ChargeEarlyExit(Task):
    slug, title, permission = "early-exit", _("Charge the early exit fee"), "billing.add_extra"
    explanation = _(
        "The bill run charges a switch of retailer in mid-term by itself. "
        "Use this for a breach, or for a move that is not excused."
    )

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return edition_has(record, "early_exit_fee")

    def perform(self) -> StrOrPromise:
        return _raised(one_offs.charge_early_exit(self.record, self.today))


class WaiveUnbilled(ReducingTask):
    slug, title, permission = "waive", _("Waive it"), "billing.change_extra"

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Extra) -> bool:
        return record.amount > 0 and not (record.waived_for or hasattr(record, "line"))

    def reduction(self) -> tuple[int, int]:
        return self.record.contract.customer_id, self.record.amount

    def perform(self) -> StrOrPromise:
        one_offs.waive_unbilled(self.record, self.today, self.cleaned_data["reason"])
        return _("Waived.")


class WaiveLines(ReducingTask):
    slug, title, permission = "waive", _("Waive a charge"), "billing.add_invoice"
    explanation = _("A correction credits the lines that you tick. The customer reads the reason.")

    lines = forms.TypedMultipleChoiceField(
        label=_("Lines"), coerce=int, widget=forms.CheckboxSelectMultiple
    )
    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return bool(one_offs.waivable_lines(record))

    def prepare(self) -> None:
        self.amounts = amounts = one_offs.waivable_lines(self.record)
        self.waivable = {line.pk: line for line in amounts}
        field: Any = self.fields["lines"]
        field.choices = [(line.pk, f"{line} {figure(left)}") for line, left in amounts.items()]

    def reduction(self) -> tuple[int, int]:
        ticked = self.cleaned_data["lines"]
        yen = sum(left for line, left in self.amounts.items() if line.pk in ticked)
        return self.record.customer_id, yen

    def perform(self) -> StrOrPromise:
        lines = [self.waivable[pk] for pk in sorted({*self.cleaned_data["lines"]})]
        note = one_offs.waive_lines(self.record, lines, self.today, self.cleaned_data["reason"])
        return _("Issued correction %(number)s.") % {"number": note}


class TakeDeposit(Task):
    slug, title, permission = "deposit", _("Record a deposit"), "billing.add_deposit"
    explanation = _("Record it once the money has come, and leave it out of the payments file.")

    amount = yen_field()
    expected_monthly = yen_field(
        _("Expected monthly charge (yen)"), help_text=_("At first, the mean of the last three.")
    )
    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return edition_has(record, "deposits")

    def prepare(self) -> None:
        self.initial["expected_monthly"] = holding.recent_monthly_charge(self.record)

    def perform(self) -> StrOrPromise:
        values = self.cleaned_data
        holding.take_deposit(self.record, values["amount"], values["expected_monthly"], self.today)
        return _("Recorded a deposit of %(amount)s yen.") % {"amount": figure(values["amount"])}


class ReturnDeposit(Task):
    slug, title, permission = "return", _("Return it early"), "billing.add_depositrelease"
    explanation = _("With its interest, it settles anything unpaid. Then refund the credit.")

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Deposit) -> bool:
        return record.balance > 0

    def perform(self) -> StrOrPromise:
        amount = holding.return_deposit(self.record, self.today).payment.amount
        return _("Released %(amount)s yen to the customer's account.") % {"amount": figure(amount)}


class OrderCertificate(Task, OrderForm):
    slug, title, permission = "certificate", _("Issue a certificate"), "billing.add_certificate"

    def preview(self) -> str:
        self.fee = ordering.quote(self.order(self.record), self.today).fee
        return _("%(amount)s yen goes on the next invoice.") % {"amount": figure(self.fee)}

    def perform(self) -> StrOrPromise:
        issued = ordering.issue(
            self.order(self.record), self.cleaned_data["key"], self.fee, self.today
        )
        return _("Issued certificate %(number)s.") % {"number": issued}
