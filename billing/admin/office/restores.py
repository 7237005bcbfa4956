"""Letting work go on after a restore, and what was sent out since its backup."""

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import ReadOnly, admin_url, link, link_to, yen
from billing.admin.toolkit.filters import open_filter
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.collecting.debits import lost as debits
from billing.collecting.lost.models import LostItem
from billing.collecting.refunds import lost as refunds
from billing.contracts.models import Customer
from billing.documents.figures import figure
from billing.guards import OLD_BILLS_FROM
from billing.invoicing.models import NumberGap
from billing.office.resuming.doubts import files_may_have_gone, what_may_have_happened
from billing.office.resuming.resuming import resume
from billing.office.resuming.sent_files import take_sent_file
from billing.receivables.payments.models import Payment
from billing.toolkit.restores import Restore, unresumed
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField

PERMISSION = "billing.change_restore"
NEXT_STEPS = {
    LostItem.Kind.DEBIT: _("Import the bank's result. Its contracts are not debited until then."),
    LostItem.Kind.REFUND: _("Book it to its customer. No refund file is made until then."),
}
FOR_A_PARTNER = _("Its bill counts as handed over once it is issued again for the same sum.")


class GiveSentFile(Task):
    slug, title, permission = "sent", _("Give a file that was sent"), PERMISSION
    explanation = _(
        "A debit request, refund file or partner's file that went out after the backup was made. "
        "What is in it is not asked for or paid again. A file that we know already does no harm."
    )

    file = forms.FileField(label=_("File"))

    def perform(self) -> StrOrPromise:
        upload = self.cleaned_data["file"]
        count = figure(take_sent_file(upload.file, self.today))
        self.leads_to = f"../{Resume.slug}/" if unresumed().exists() else ""
        done = _("%(name)s: %(count)s records count as sent.")
        return done % {"name": upload.name, "count": count}


class Resume(Task):
    slug, title, permission = "resume", _("Let work go on"), PERMISSION
    runs_in_background = commits_as_it_goes = True

    last_invoice = CellField(
        cells.whole(0, OLD_BILLS_FROM - 1),
        label=_("Highest invoice number issued"),
        help_text=_("Leave it empty if no invoice was issued after the backup."),
        required=False,
    )
    has_given_files = forms.BooleanField(
        label=_("No sent file is left to give"),
    )

    def prepare(self) -> None:
        if not (unresumed().exists() and files_may_have_gone()):
            del self.fields["has_given_files"]
        else:
            url = admin_url(Restore, "changelist") + f"{GiveSentFile.slug}/"
            self.fields["has_given_files"].help_text = link(url, GiveSentFile.title)

    def facts(self) -> Facts:
        if restore := unresumed().order_by("backup_made_at").first():
            return what_may_have_happened(restore)
        return [(_("status"), _("Nothing waits. Use this if a higher invoice number turns up."))]

    def perform(self) -> StrOrPromise:
        return " ".join(resume(self.today, self.cleaned_data["last_invoice"] or 0))


@admin.register(Restore)
class RestoreAdmin(ReadOnly, TaskAdmin):
    list_display = fields = ("restored_at", "backup_made_at", "resumed_at")
    list_tasks = (GiveSentFile, Resume)

    def list_facts(self) -> Facts:
        gaps = ", ".join(map(str, NumberGap.objects.order_by("first")))
        return [(_("Invoice numbers that are never used"), gaps)] if gaps else ()


class ForACustomer(Task):
    customer = forms.ModelChoiceField(
        Customer.objects.all(),
        label=_("Customer"),
        widget=AutocompleteSelect(Payment._meta.get_field("customer"), admin.site),
    )

    def prepare(self) -> None:
        if len(customers := {*self.record.contracts.values_list("customer", flat=True)}) == 1:
            self.initial["customer"] = customers.pop()

    def facts(self) -> Facts:
        return [(_("contract"), each) for each in self.record.contracts.all()]


class BookLostRefund(ForACustomer):
    slug, title, permission = "book", _("Book it as a refund of credit"), "billing.add_refund"
    explanation = _(
        "It has been paid, so it goes into no file. Enter first whatever gave the customer credit."
    )

    @classmethod
    def applies_to(cls, record: LostItem) -> bool:
        return not record.settled_on and record.kind == LostItem.Kind.REFUND

    def perform(self) -> StrOrPromise:
        refunds.book(self.record, self.cleaned_data["customer"], self.today)
        return _("Booked.")


class CreditLostDebit(ForACustomer):
    slug, title, permission = "match", _("Credit it to a customer"), "billing.add_payment"

    @classmethod
    def applies_to(cls, record: LostItem) -> bool:
        return not record.settled_on and record.is_paid

    def perform(self) -> StrOrPromise:
        customer = self.cleaned_data["customer"]
        debits.credit(self.record, customer, self.today)
        return _("Credited to %(customer)s.") % {"customer": customer}


class CloseLostItem(Task):
    slug, title, permission = "close", _("Close it"), PERMISSION
    explanation = _(
        "For an item that was never acted on, or that you have dealt with in another way. "
        "It then keeps nothing out of the next file."
    )

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: LostItem) -> bool:
        return not (record.settled_on or record.is_paid)

    def perform(self) -> StrOrPromise:
        self.record.settle(self.today, self.cleaned_data["reason"])
        return _("Closed it.")


@admin.register(LostItem)
class LostItemAdmin(ReadOnly, TaskAdmin):
    list_display = ("day", "kind", "payer", yen, "whose", "next_step")
    fields = (
        "day",
        "kind",
        "reference",
        "payer",
        "amount",
        "whose",
        "next_step",
        "settled_on",
        "note",
    )
    list_filter = (open_filter(Q(settled_on=None)), "kind")
    search_fields = ("payer", "reference")
    tasks = (BookLostRefund, CreditLostDebit, CloseLostItem)

    def get_queryset(self, request: HttpRequest) -> QuerySet[LostItem]:
        return super().get_queryset(request).prefetch_related("contracts__customer")

    @admin.display(description=_("contract"))
    def whose(self, item: LostItem) -> str:
        return format_html_join("", "<div>{}</div>", ([link_to(c)] for c in item.contracts.all()))

    @admin.display(description=_("what follows"))
    def next_step(self, item: LostItem) -> StrOrPromise:
        if item.is_paid and not item.settled_on:
            return _("The bank has taken it. Say whose payment it is.")
        return "-" if item.settled_on else NEXT_STEPS.get(LostItem.Kind(item.kind), FOR_A_PARTNER)
