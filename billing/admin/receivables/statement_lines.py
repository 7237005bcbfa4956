"""A statement's lines, and the recalls among them that wait for an answer."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import ReadOnly, admin_url, link, link_to, yen
from billing.admin.toolkit.filters import open_filter, range_filter
from billing.admin.toolkit.one_click import Click, buttons
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task
from billing.collecting.payments.models import Closing, UnmatchedMoney
from billing.collecting.transfers import answers, recalls
from billing.collecting.transfers.matching import SUGGESTED
from billing.collecting.transfers.models import OPEN_RECALL, StatementLine
from billing.collecting.transfers.states import Status, states_of
from billing.receivables.payments.models import Payment
from billing.toolkit.tables import cells, dates


def told(status: Status) -> str:
    """Return why a line is in its state, with a link to the record that it is about."""
    record = status.record
    if record is None:
        return str(status.why)
    if isinstance(record, UnmatchedMoney):
        return link(admin_url(record, "change", record.pk), status.why)
    name = f"{record.day} {record.customer}" if isinstance(record, Payment) else record
    to_it = link(admin_url(record, "change", record.pk), name)
    return format_html("{}: {}", status.why, to_it) if status.why else to_it


def with_its_state(line: StatementLine) -> str:
    [status] = states_of([line])
    whose = status.record.customer if isinstance(status.record, Payment) else ""
    return f"{line} ({status.state.label} {whose}".strip() + ")"


class OnOpenRecall(Task):
    permission = "billing.add_reversal"

    @classmethod
    def applies_to(cls, record: StatementLine) -> bool:
        return record.is_open_recall


class TakeBack(OnOpenRecall):
    slug, title = "cancel", _("It takes back this transfer")
    explanation = _("That payment is reversed, and the bills that it paid are unpaid again.")

    receipt = forms.ModelChoiceField(
        StatementLine.objects.none(),
        label=_("Transfer"),
        help_text=_("If it is not here, import the statement that has it first."),
    )

    @classmethod
    def applies_to(cls, record: StatementLine) -> bool:
        return recalls.without_a_receipt().contains(record)

    def prepare(self) -> None:
        cast(Any, self.fields["receipt"]).queryset = recalls.receipts_for(self.record)

    def preview(self) -> str:
        money = states_of([self.cleaned_data["receipt"]])[0].record
        if isinstance(money, UnmatchedMoney) and money.closed_as == Closing.COUNTED:
            return gettext(
                "Staff said that this transfer was counted another way, and that is not undone "
                "here. Reverse those payments, or correct the deposit or the opening balance."
            )
        return ""

    def perform(self) -> StrOrPromise:
        receipt = self.cleaned_data["receipt"]
        answers.take_back(self.record, receipt, self.today)
        next_list = StatementLine if recalls.waiting().exists() else UnmatchedMoney
        self.leads_to = admin_url(next_list, "changelist")
        return _("%(transfer)s no longer counts.") % {"transfer": receipt}


class RepeatedRecall(OnOpenRecall):
    slug, title = "repeat", _("It is a line that was imported before")

    @classmethod
    def applies_to(cls, record: StatementLine) -> bool:
        return record.is_open_recall and bool(record.may_repeat_id)

    def facts(self) -> Facts:
        return [(_("statement line"), link_to(self.record.may_repeat))]

    def perform(self) -> StrOrPromise:
        answers.confirm_repeat(self.record, self.today)
        return _("It counts once.")


class PassOver(OnOpenRecall):
    slug, title = "pass-over", _("It takes back no customer's transfer")
    explanation = _("If that payment was entered by hand, reverse it on its own page.")

    def perform(self) -> StrOrPromise:
        answers.pass_over(self.record)
        return _("Taken off the list.")


class TakeAsReceipt(OnOpenRecall):
    slug, title = "queue", _("It is money that came in")
    explanation = _("As when a refund comes back. It goes to the unmatched money.")

    @classmethod
    def applies_to(cls, record: StatementLine) -> bool:
        return record.is_open_recall and record.amount > 0

    def perform(self) -> StrOrPromise:
        answers.take_as_receipt(self.record)
        self.leads_to = admin_url(UnmatchedMoney, "changelist")
        return _("It waits for staff again.")


class Reopen(Task):
    slug, title, permission = "reopen", _("Judge this line again"), "billing.add_payment"
    explanation = _(
        "A receipt goes to the unmatched money. Money that went out waits as a recall, "
        "and a transfer that it took back waits again too."
    )

    @classmethod
    def applies_to(cls, record: StatementLine) -> bool:
        return answers.can_reopen(record)

    def perform(self) -> StrOrPromise:
        answers.reopen(self.record)
        return _("It waits for staff again.")


@admin.register(StatementLine)
class StatementLineAdmin(ReadOnly, TaskAdmin):
    list_display = ("day", yen, "payer", "remark", "answer")
    fields = (
        "state",
        "statement",
        "row",
        "day",
        "value_day",
        "amount",
        "payer",
        "code",
        "text",
        "remark",
        "account",
        "number",
        "balance",
        "the_rest",
    )
    list_filter = (
        open_filter(OPEN_RECALL, _("Recalls and cancellations to answer"), _("Other lines")),
        range_filter("day", _("booked by the bank on"), dates.day, "date"),
    )
    search_fields = ("payer", "code", "remark")
    tasks = (TakeBack, RepeatedRecall, TakeAsReceipt, PassOver, Reopen)

    def get_search_results(self, request: Any, queryset: Any, search_term: str) -> Any:
        return super().get_search_results(request, queryset, cells.plain(search_term))

    @admin.display(description=_("status"))
    def state(self, line: StatementLine) -> str:
        [status] = states_of([line])
        return format_html("<b>{}</b> {}", status.state.label, told(status))

    @admin.display(description=_("status"))
    def answer(self, line: StatementLine) -> str:
        if not line.is_open_recall:
            return self.state(line)
        clicks = [Click(line, RepeatedRecall, note=line.may_repeat)] if line.may_repeat else []
        clicks += [
            Click(line, TakeBack, ("receipt", receipt.pk), with_its_state(receipt))
            for receipt in recalls.likely_receipts(line)[:SUGGESTED]
        ]
        return buttons(clicks) or str(_("No transfer that we have imported fits it."))

    @admin.display(description=_("also in the line"))
    def the_rest(self, line: StatementLine) -> str:
        return format_html_join("", "<div>{}: {}</div>", line.others.items()) or "-"
