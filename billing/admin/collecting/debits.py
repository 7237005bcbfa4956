from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, Q, Sum
from django.http import HttpRequest
from django.urls import reverse
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, admin_url, link, link_to
from billing.admin.toolkit.batches import MADE, NOTHING_WAITS, FileTask, MakeFile, OutgoingAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.collecting.debits import requesting
from billing.collecting.debits.models import Debit, DebitBatch
from billing.collecting.debits.outdated import outdated_debits
from billing.collecting.debits.results import import_results
from billing.collecting.outgoing import offering
from billing.collecting.outgoing.series import Debits, check_bank_day
from billing.documents.figures import figure
from billing.receivables.payments.models import PaymentRequest
from billing.rules.errors import BillingError
from billing.toolkit.tables.fields import day_field
from billing.toolkit.wording import describe


class ForBankDay(Task):
    def clean_day(self) -> date:
        day: date = self.cleaned_data["day"]
        if day < self.today:
            raise forms.ValidationError(_("This day has passed, so the bank cannot act on it."))
        try:
            check_bank_day(day, self.today)
        except BillingError as error:
            raise forms.ValidationError(describe(error)) from error
        return day


class RequestDebits(ForBankDay, MakeFile):
    title, permission = _("Make a request file"), "billing.add_debitbatch"
    explanation = _(
        "It takes the unpaid debit invoices due by this day that are in no other request. "
        "If banks are closed that day, they debit on the next."
    )

    day = day_field(_("Debit day"))

    def series(self) -> Debits:
        return Debits()

    def preview(self) -> str:
        if replaces := super().preview():
            return replaces
        found = requesting.request_debits(self.cleaned_data["day"], dry_run=True)
        if not (found.count or found.left_out):
            raise BillingError(NOTHING_WAITS)
        summary = _(
            "Debits on %(day)s: %(count)s, for %(amount)s yen. "
            "Invoices left out for want of an account: %(left_out)s."
        )
        figures = {"count": found.count, "amount": found.amount, "left_out": len(found.left_out)}
        return summary % {
            "day": date_format(found.batch.day),
            **{k: figure(v) for k, v in figures.items()},
        }


class ImportDebitResults(FileTask):
    slug, title, permission = "results", _("Import the bank's result"), "billing.add_payment"
    explanation = _("Failed debits are billed again by slip. The same result twice counts once.")

    file = forms.FileField(label=_("Zengin result file"))

    def perform(self) -> StrOrPromise:
        done = import_results(self.cleaned_data["file"], self.today)
        summary = _(
            "Paid: %(paid)s, for %(amount)s yen. Failed: %(failed)s. Stored already: %(unchanged)s."
        )
        return summary % {name: figure(value) for name, value in vars(done).items()}


class WithdrawBatch(Task):
    slug, title, permission = "withdraw", _("Withdraw this request"), "billing.change_debitbatch"
    explanation = _(
        "Only if the bank will not act on it. Its unanswered invoices go into the next request, "
        "and would be debited twice."
    )

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(record.unanswered)

    def perform(self) -> StrOrPromise:
        count = requesting.withdraw_batch(self.record, self.today)
        return _("Debits withdrawn: %(count)s.") % {"count": count}


class RemakeBatch(ForBankDay, WithdrawBatch):
    slug, title = "remake", _("Withdraw and remake it")
    explanation = _(
        "Only if the bank will not act on the old file. The new one asks for what is owed now."
    )

    day = day_field(_("Debit day"))
    field_order = ("day", "reason")

    def prepare(self) -> None:
        self.initial["day"] = self.record.day

    def facts(self) -> Facts:
        differing = outdated_debits().filter(batch=self.record).count()
        return [(_("debits that differ from what is owed"), figure(differing))]

    def perform(self) -> StrOrPromise:
        series = Debits()
        made = offering.remake(series, self.record, self.cleaned_data["day"], self.today)
        self.warnings += map(describe, series.warnings)
        self.leads_to = admin_url(DebitBatch, "changelist")
        return MADE if made.batch else _("Withdrawn. Nothing is left to debit.")


@admin.register(DebitBatch)
class DebitBatchAdmin(OutgoingAdmin):
    list_display = ("day", "records", "debits", "total", "awaited", "download")
    rows = "debits"
    list_tasks = (RequestDebits, ImportDebitResults)
    tasks = (RemakeBatch, WithdrawBatch)
    download_permission = "billing.add_debitbatch"  # the file has whole account numbers

    def get_queryset(self, request: HttpRequest) -> Any:
        is_open = Q(debits__request__status=PaymentRequest.Status.OPEN)
        is_withdrawn = Q(debits__request__status=PaymentRequest.Status.WITHDRAWN, debits__result="")
        sums = {
            "yen": Sum("debits__request__amount"),
            "records": Count("debits", filter=Q(debits__goes_with=None)),
            "unanswered": Count("debits", filter=is_open),
            "withdrawn": Count("debits", filter=is_withdrawn),
        }
        return super().get_queryset(request).annotate(**sums)

    def series(self, batch: DebitBatch) -> Debits:
        return Debits()

    @admin.display(description=_("file"))
    def download(self, record: Any) -> str:
        if record.withdrawn == record.row_count:
            return str(PaymentRequest.Status.WITHDRAWN.label)
        return super().download(record)

    @admin.display(description=_("number of items"))
    def records(self, batch: Any) -> str:
        return figure(batch.records)

    @admin.display(description=_("Number of invoices"))
    def debits(self, batch: Any) -> str:
        return link(
            f"{reverse('admin:billing_debit_changelist')}?batch={batch.pk}", batch.row_count
        )

    @admin.display(description=_("total"))
    def total(self, batch: Any) -> str:
        return figure(batch.yen)

    @admin.display(description=_("Awaiting the result"))
    def awaited(self, batch: Any) -> str:
        return figure(batch.unanswered)


@admin.register(Debit)
class DebitAdmin(ReadOnly, StaffAdmin):
    list_display = fields = ("day", "customer", "invoice", "amount", "account", "status", "result")
    list_filter = ("request__status", "result")
    list_select_related = ("request__invoice__customer", "method")
    customer_path = "request__invoice__customer"

    @admin.display(description=_("debit day"))
    def day(self, debit: Debit) -> Any:
        return debit.request.day

    @admin.display(description=_("customer"))
    def customer(self, debit: Debit) -> str:
        return link_to(debit.request.invoice.customer)

    @admin.display(description=_("invoice"))
    def invoice(self, debit: Debit) -> str:
        return link_to(debit.request.invoice)

    @admin.display(description=_("amount"))
    def amount(self, debit: Debit) -> str:
        return figure(debit.request.amount)

    @admin.display(description=_("details"))
    def account(self, debit: Debit) -> str:
        return debit.method.masked

    @admin.display(description=_("status"))
    def status(self, debit: Debit) -> str:
        return debit.request.get_status_display()
