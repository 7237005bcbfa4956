"""Money that waits for staff, with the likely answers one click away."""

from collections.abc import Iterator
from typing import Any, ClassVar, cast

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect
from django.db.models import Q
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.receivables.account_tasks import describe_payment, may_be_booked
from billing.admin.receivables.statement_lines import TakeBack, with_its_state
from billing.admin.receivables.statements import ImportStatement
from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, admin_url, link_to, yen
from billing.admin.toolkit.filters import open_filter
from billing.admin.toolkit.one_click import Click, buttons
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.collecting.payments import twins, unmatched
from billing.collecting.payments.models import Closing, Clue, Doubt, UnmatchedMoney
from billing.collecting.transfers import answers, recalls
from billing.collecting.transfers.known_payers import remember
from billing.collecting.transfers.models import KnownPayer
from billing.collecting.transfers.states import line_of
from billing.contracts.company.models import Company
from billing.contracts.models import Customer
from billing.documents.figures import figure
from billing.receivables.payments.models import Payment
from billing.rules.errors import BillingError


class OnUnmatchedMoney(Task):
    permission = "billing.add_payment"

    @classmethod
    def applies_to(cls, record: UnmatchedMoney) -> bool:
        return record.is_open

    def prepare(self) -> None:
        self.leads_to = admin_url(UnmatchedMoney, "changelist")

    def facts(self) -> Facts:
        money = self.record
        return [(_("amount"), figure(money.amount)), (_("what we know of the payer"), money.payer)]


class MatchMoney(OnUnmatchedMoney):
    slug, title = "match", _("Credit it to a customer")

    customer = forms.ModelChoiceField(
        Customer.objects.all(),
        label=_("Customer"),
        widget=AutocompleteSelect(Payment._meta.get_field("customer"), admin.site),
    )
    remembers = forms.BooleanField(
        label=_("Match this payer by itself from now on"), required=False, initial=True
    )

    def prepare(self) -> None:
        super().prepare()
        if not self.record.sender:
            del self.fields["remembers"]

    def preview(self) -> str:
        return may_be_booked(twins.likely_twins(self.record, [self.cleaned_data["customer"].pk]))

    def perform(self) -> StrOrPromise:
        customer = self.cleaned_data["customer"]
        unmatched.match(self.record, customer, self.today)
        if self.cleaned_data.get("remembers"):
            remember(self.record.payer, customer)
        return _("Credited to %(customer)s.") % {"customer": customer}


class SameMoney(OnUnmatchedMoney):
    slug, title = "same", Closing.SAME.label
    explanation = _("Staff entered it, and it is on a bank statement too. It then counts once.")

    payment = forms.ModelChoiceField(Payment.objects.none(), label=_("Payment"))

    @classmethod
    def applies_to(cls, record: UnmatchedMoney) -> bool:
        return record.may_have_a_twin

    def prepare(self) -> None:
        super().prepare()
        field = cast(Any, self.fields["payment"])
        field.queryset = (
            twins.possible_twins(self.record).select_related("customer").order_by("day")
        )
        field.label_from_instance = describe_payment

    def perform(self) -> StrOrPromise:
        twins.count_once(self.record, self.cleaned_data["payment"], self.today)
        return _("It counts once.")


class SameLine(OnUnmatchedMoney):
    slug, title = "repeat", Closing.REPEAT.label

    @classmethod
    def applies_to(cls, record: UnmatchedMoney) -> bool:
        return bool(record.is_open and (line := line_of(record.reference)) and line.may_repeat_id)

    def facts(self) -> Facts:
        line = cast(Any, line_of(self.record.reference))
        return [*super().facts(), (_("statement line"), link_to(line.may_repeat))]

    def perform(self) -> StrOrPromise:
        answers.confirm_repeat(cast(Any, line_of(self.record.reference)), self.today)
        return _("It counts once.")


class TakeOffTheList(OnUnmatchedMoney):
    permission = "billing.add_refund"
    closed_as: ClassVar[Closing]
    at_stake: ClassVar[str]

    def stakes(self) -> BillingError | None:
        if self.record.amount <= Company.current().approval_above:
            return None
        return BillingError(self.at_stake, amount=figure(self.record.amount))

    def perform(self) -> StrOrPromise:
        unmatched.send_back(self.record, self.today, self.closed_as)
        return _("Taken off the list.")


class SendMoneyBack(TakeOffTheList):
    slug, title, closed_as = "send-back", _("Book it as sent back"), Closing.SENT_BACK
    at_stake = gettext_noop("Refund %(amount)s yen")

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: UnmatchedMoney) -> bool:
        return record.is_open and not record.is_unconfirmed

    def perform(self) -> StrOrPromise:
        super().perform()
        return _("Booked as sent back.")


class NoCustomersMoney(TakeOffTheList):
    slug, title, closed_as = "no-customer", Closing.NO_CUSTOMER.label, Closing.NO_CUSTOMER
    at_stake = gettext_noop("Take %(amount)s yen off the list, as no customer's money")

    reason = reason_field()
    remembers = forms.BooleanField(label=_("Leave this payer out from now on"), required=False)

    @classmethod
    def applies_to(cls, record: UnmatchedMoney) -> bool:
        return record.is_open and record.is_on_a_statement

    def perform(self) -> StrOrPromise:
        if self.cleaned_data["remembers"]:
            remember(self.record.payer, None)
        return super().perform()


class CountedAlready(TakeOffTheList):
    slug, title, closed_as = "counted", Closing.COUNTED.label, Closing.COUNTED
    explanation = _("The old system took it, or it is booked as a deposit or in parts.")
    at_stake = gettext_noop("Take %(amount)s yen off the list, as counted already")

    @classmethod
    def applies_to(cls, record: UnmatchedMoney) -> bool:
        return record.is_open and record.is_on_a_statement


class PutBack(OnUnmatchedMoney):
    slug, title = "reopen", _("Put it back on the list")

    @classmethod
    def applies_to(cls, record: UnmatchedMoney) -> bool:
        return answers.can_put_back(record)

    def perform(self) -> StrOrPromise:
        answers.put_back(self.record)
        return _("It waits for staff again.")


def likely_answers(money: UnmatchedMoney) -> Iterator[Click]:
    """Yield them from the records as they now stand, so that a later entry or recall shows."""
    line = line_of(money.reference) if money.is_on_a_statement else None
    if line and line.may_repeat:
        yield Click(money, SameLine, note=with_its_state(line.may_repeat))
    for payment in twins.likely_twins(money):
        yield Click(money, SameMoney, ("payment", payment.pk), describe_payment(payment))
    for recall in recalls.likely_recalls(line) if line else ():
        yield Click(recall, TakeBack, ("receipt", line and line.pk), recall, Closing.RECALLED.label)
    if money.doubt in (Doubt.TOO_EARLY, Doubt.DEPOSIT, Doubt.PARTS):
        yield Click(money, CountedAlready)
    for pk, name, clue in money.suggestions:
        label = _("Credit it to %(customer)s") % {"customer": name}
        yield Click(money, MatchMoney, ("customer", pk), Clue(clue).label, label)


@admin.register(UnmatchedMoney)
class UnmatchedMoneyAdmin(ReadOnly, TaskAdmin):
    list_tasks = (ImportStatement,)
    list_display = ("day", yen, "source", "payer", "answer")
    fields = ("day", "amount", "source", "payer", "reference", "line", "is_unconfirmed", "state")
    list_filter = (open_filter(Q(payment=None, returned_on=None)), "doubt")
    list_select_related = ("came_from__payment", "payment__customer", "same_as__customer")
    search_fields = ("payer", "reference")
    tasks = (
        MatchMoney,
        SameMoney,
        SameLine,
        CountedAlready,
        SendMoneyBack,
        NoCustomersMoney,
        PutBack,
    )

    @admin.display(description=_("status"))
    def state(self, money: UnmatchedMoney) -> str:
        if money.is_open:
            return money.get_doubt_display()
        if money.payment:
            return format_html("{} {}", money.payment.customer, link_to(money.payment))
        why = money.get_closed_as_display() or _("Taken off the list.")
        same = link_to(money.same_as) if money.same_as else ""
        return format_html("{} {} {}", money.returned_on, why, same)

    @admin.display(description=_("status"))
    def answer(self, money: UnmatchedMoney) -> str:
        clicks = likely_answers(money) if money.is_open else ()
        return format_html("{}{}", self.state(money), buttons(clicks))

    @admin.display(description=_("statement line"))
    def line(self, money: UnmatchedMoney) -> str:
        return link_to(line) if (line := line_of(money.reference)) else "-"


@admin.register(KnownPayer)
class KnownPayerAdmin(StaffAdmin):
    list_display = ("name", "customer")
    list_select_related = autocomplete_fields = ("customer",)
    search_fields = ("name",)
    customer_path = "customer"
