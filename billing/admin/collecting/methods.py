"""Payment methods: entering one for a customer, and approving those that wait."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, act_on_each, admin_url, link_to
from billing.admin.toolkit.filters import open_filter
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.collecting.methods import choosing
from billing.collecting.methods.forms import (
    BankAccountForm,
    MethodForm,
    MobileLineForm,
    PostAccountForm,
)
from billing.collecting.methods.offers import Offer, PaymentSetup
from billing.contracts.models import METHOD_LABELS, Contract, PaymentMethod
from billing.rules.errors import TariffError
from billing.rules.sections.payment_terms import Method
from billing.toolkit import clock
from billing.toolkit.banks import directory
from billing.toolkit.banks.models import NewBranch
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField


def _offers(contract: Contract) -> list[Offer]:
    try:
        return PaymentSetup(contract, clock.today()).offers(cards_are_taken=False)
    except TariffError:
        return []


class EnterMethod(Task, MethodForm):
    permission = "billing.add_paymentmethod"
    explanation = _("It waits under Payment methods until you confirm that it is set up.")
    kind = Method.DEBIT

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return cls.kind in [offer.method for offer in _offers(record)]

    def preview(self) -> str:
        method = self.method(self.record)
        fees = PaymentSetup(self.record, self.today).offer(self.kind).yen_a_bill
        chosen = f"{method} {method.masked} {method.account_holder}".strip()
        return _("%(method)s, with fees of %(fees)s yen a bill.") % {"method": chosen, "fees": fees}

    def perform(self) -> StrOrPromise:
        choosing.choose_method(self.method(self.record), self.today)
        return _("Entered the payment method, and told the customer.")


class EnterBankAccount(EnterMethod, BankAccountForm):
    slug, title = "bank", _("Enter a bank account")

    def prepare(self) -> None:
        if self.user.has_perm("billing.add_newbranch"):
            field, url = self.fields["branch"], admin_url(NewBranch, "add")
            adding = '{} <a href="{}" target="_blank">{}</a>'  # so that what was typed stays
            title = _("Add a new bank or branch")
            field.help_text = format_html(adding, field.help_text, url, title)


class EnterPostAccount(EnterMethod, PostAccountForm):
    slug, title = "japan-post", _("Enter a Japan Post account")


class EnterMobileLine(EnterMethod, MobileLineForm):
    slug, title = "line", _("Enter a mobile line")
    kind = Method.CARRIER


class ChangeToSlip(EnterMethod):
    slug, title, kind = "to-slip", _("Change to slips"), Method.SLIP
    explanation = _("It applies to invoices from tomorrow.")


class FollowOtherBill(Task):
    slug, title = "other-bill", _("Record how the other bill is paid")
    permission = "billing.add_paymentmethod"

    kind = forms.ChoiceField(label=_("Payment method"))

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return not (record.is_over or _offers(record)) and record.plans.exists()

    def prepare(self) -> None:
        methods = PaymentSetup(self.record, self.today).terms.methods
        cast(Any, self.fields["kind"]).choices = [
            (each.value, METHOD_LABELS[each]) for each in methods
        ]

    def perform(self) -> StrOrPromise:
        choosing.start_method(
            PaymentMethod(contract=self.record, kind=self.cleaned_data["kind"]), self.today
        )
        return _("It applies to invoices from tomorrow.")


class OnWaitingMethod(Task):
    permission = "billing.change_paymentmethod"

    @classmethod
    def applies_to(cls, record: PaymentMethod) -> bool:
        return record.starts_on is None

    def facts(self) -> Facts:
        method = self.record
        return [
            (_("contract"), method.contract),
            (_("details"), f"{method.masked} {method.account_holder}"),
        ]


class Activate(OnWaitingMethod):
    slug, title = "activate", _("Confirm that it is set up")
    explanation = _("Do this once the bank has registered the mandate, or the carrier the line.")

    def perform(self) -> StrOrPromise:
        choosing.activate(self.record, self.today)
        return _("It applies to invoices from tomorrow.")


class Decline(OnWaitingMethod):
    slug, title = "decline", _("It could not be set up")
    removes_record = True

    reason = reason_field(_("Reason, for the customer"))

    def perform(self) -> StrOrPromise:
        choosing.decline(self.record, self.today, self.cleaned_data["reason"])
        return _("Removed the payment method, and told the customer.")


@admin.register(PaymentMethod)
class PaymentMethodAdmin(ReadOnly, TaskAdmin):
    list_display = fields = ("kind", "details", "contract_link", "chosen_on", "starts_on")
    list_filter = (open_filter(Q(starts_on=None), _("Being set up"), _("Set up")), "kind")
    list_select_related = ("contract__customer",)
    customer_path = "contract__customer"
    tasks = (Activate, Decline)
    actions = ("activate",)

    @admin.display(description=_("details"))
    def details(self, method: PaymentMethod) -> str:
        return f"{method.masked} {method.account_holder} {method.line_number}".strip()

    @admin.display(description=_("contract"))
    def contract_link(self, method: PaymentMethod) -> str:
        return link_to(method.contract)

    def has_activate_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(Activate.permission)

    @admin.action(description=Activate.title, permissions=["activate"])
    def activate(self, request: HttpRequest, methods: QuerySet[PaymentMethod]) -> None:
        act_on_each(
            self,
            request,
            methods,
            lambda each: choosing.activate(each, clock.today()),
            Activate.title,
        )


class NewBranchForm(forms.ModelForm[NewBranch]):
    bank_code = CellField(
        cells.digits(4),
        label=capfirst(_("bank code")),
        help_text=_("Check the codes with the bank. Customers can then choose this branch."),
    )
    branch_code = CellField(cells.digits(3), label=capfirst(_("branch code")))

    def clean(self) -> Any:
        values = self.cleaned_data
        if self.errors or not (bank := directory.bank(values["bank_code"])):
            return values
        if bank not in directory.find_banks(values["bank_name"]):
            self.add_error("bank_name", _("This code is that of %(bank)s.") % {"bank": bank})
        branch = directory.branch(bank.code, values["branch_code"])
        if branch and not self.instance.pk:
            self.add_error("branch_code", _("We have %(branch)s already.") % {"branch": branch})
        return super().clean()


@admin.register(NewBranch)
class NewBranchAdmin(StaffAdmin):
    form = NewBranchForm
    list_display = fields = ("bank_code", "bank_name", "branch_code", "branch_name")
