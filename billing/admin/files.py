"""Files for the bank, the partners and the printer. Each is a batch that can be fetched again."""

from datetime import date
from io import BytesIO
from typing import Any

from django import forms
from django.contrib import admin
from django.core.files.storage import default_storage
from django.db.models import Count, Q, Sum
from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.audited import StaffAdmin
from billing.admin.base import DownloadAdmin, ReadOnly, csv_response, link, link_to
from billing.admin.task_pages import TaskAdmin
from billing.admin.tasks import Facts, Task, reason_field
from billing.background import has_workers
from billing.debits import requesting
from billing.debits.models import Debit, DebitBatch
from billing.debits.results import import_results
from billing.delivery.models import PrintBatch
from billing.documents.figures import figure
from billing.partners import handover
from billing.partners.models import PartnerBatch
from billing.payments.models import PaymentRequest
from billing.points import awarding
from billing.points.models import PointBatch
from billing.printing.batches import make_batches, waiting_for_print
from billing.printing.tasks import hand_out_batches
from billing.rules.errors import BillingError
from billing.tables.fields import day_field
from billing.wording import describe

DEBIT_WITHIN_DAYS = 90
NOTHING_WAITS = gettext_noop("Nothing is waiting, so no file was made.")
MADE = _("The file is ready. Download it from the list.")


class BatchAdmin(ReadOnly, DownloadAdmin, TaskAdmin):
    rows: str  # the related name of a batch's rows

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return self.get_list_display(request)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).annotate(row_count=Count(self.rows)).order_by("-pk")

    @admin.display(description=_("number of items"))
    def size(self, batch: Any) -> str:
        return figure(batch.row_count)


class FileTask(Task):
    runs_in_background = True


class RequestDebits(FileTask):
    slug, title, permission = "new", _("Make a request file"), "billing.add_debitbatch"
    explanation = _(
        "It takes the unpaid debit invoices due by this day that are in no other request. "
        "If banks are closed that day, they debit on the next."
    )

    day = day_field(_("Debit day"))

    def clean_day(self) -> date:
        """The file holds no year, so the bank would not notice a wrong one."""
        day: date = self.cleaned_data["day"]
        if abs((day - self.today).days) > DEBIT_WITHIN_DAYS:
            message = _("This is more than %(days)s days from today. Check the year.")
            raise forms.ValidationError(message % {"days": DEBIT_WITHIN_DAYS})
        return day

    def perform(self) -> StrOrPromise:
        done = requesting.request_debits(self.cleaned_data["day"])
        if done.left_out:
            warning = _("Left out, with no account that the bank can take: %(invoices)s")
            self.warnings.append(warning % {"invoices": ", ".join(map(str, done.left_out[:20]))})
        if not done.count:
            raise BillingError(NOTHING_WAITS)
        return MADE


class ImportDebitResults(FileTask):
    slug, title, permission = "results", _("Import the bank's result"), "billing.add_payment"
    explanation = _("Failed debits are billed again by slip. The same result twice counts once.")

    file = forms.FileField(label=_("Zengin result file"))

    def perform(self) -> StrOrPromise:
        done = import_results(self.cleaned_data["file"], self.today)
        if done.ahead:
            raise BillingError(
                gettext_noop("This result is for a debit day that has not come yet.")
            )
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
        return _("Debits withdrawn: %(count)s.") % {"count": requesting.withdraw_batch(self.record)}


@admin.register(DebitBatch)
class DebitBatchAdmin(BatchAdmin):
    list_display = ("day", "debits", "total", "awaited", "download")
    rows = "debits"
    list_tasks = (RequestDebits, ImportDebitResults)
    tasks = (WithdrawBatch,)
    download_permission = "billing.add_debitbatch"  # the file has whole account numbers

    def get_queryset(self, request: HttpRequest) -> Any:
        is_open = Q(debits__request__status=PaymentRequest.Status.OPEN)
        sums = {
            "yen": Sum("debits__request__amount"),
            "unanswered": Count("debits", filter=is_open),
        }
        return super().get_queryset(request).annotate(**sums)

    def file_response(self, batch: DebitBatch) -> HttpResponseBase:
        return FileResponse(
            BytesIO(requesting.request_file(batch)), as_attachment=True, filename=str(batch)
        )

    @admin.display(description=_("number of items"))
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


class HandOverBills(FileTask):
    slug, title, permission = "new", _("Make a file"), "billing.add_partnerbatch"
    explanation = _("It takes the invoices that are in no earlier file.")

    bill = forms.ChoiceField(label=_("Collected with"), choices=PartnerBatch.Bill.choices)

    def facts(self) -> Facts:
        return [(bill.label, handover.waiting_for(bill).count()) for bill in PartnerBatch.Bill]

    def perform(self) -> StrOrPromise:
        if not handover.hand_over(self.cleaned_data["bill"], self.today):
            raise BillingError(NOTHING_WAITS)
        return MADE


@admin.register(PartnerBatch)
class PartnerBatchAdmin(BatchAdmin):
    list_display = ("day", "bill", "size", "download")
    rows = "items"
    list_tasks = (HandOverBills,)

    def file_response(self, batch: PartnerBatch) -> HttpResponseBase:
        return csv_response(str(batch), handover.HEADINGS, handover.batch_rows(batch))


class HandOverPoints(FileTask):
    slug, title, permission = "new", _("Make a file"), "billing.add_pointbatch"
    explanation = _("Import this month's facts first: every invoiced charge is judged now, once.")

    def perform(self) -> StrOrPromise:
        return MADE if awarding.hand_over_points(self.today) else gettext(NOTHING_WAITS)


@admin.register(PointBatch)
class PointBatchAdmin(BatchAdmin):
    list_display = ("day", "size", "download")
    rows = "awards"
    list_tasks = (HandOverPoints,)

    def file_response(self, batch: PointBatch) -> HttpResponseBase:
        return csv_response(str(batch), awarding.HEADINGS, awarding.batch_rows(batch))


class MakePrintBatch(FileTask):
    slug, title, permission = "new", _("Batch the waiting letters"), "billing.add_printbatch"
    explanation = _("Print one-sided, at actual size. Each letter begins with its address sheet.")
    commits_as_it_goes = True

    def facts(self) -> Facts:
        return [(_("Waiting to be printed"), waiting_for_print().count())]

    def perform(self) -> StrOrPromise:
        if has_workers():
            return _("Handed to the workers: %(count)s.") % {"count": hand_out_batches(self.today)}
        self.pulse.total = waiting_for_print().count()
        if not make_batches(
            self.today, lambda error: self.warnings.append(describe(error)), self.pulse.advance
        ):
            raise BillingError(NOTHING_WAITS)
        return MADE


@admin.register(PrintBatch)
class PrintBatchAdmin(BatchAdmin):
    list_display = ("day", "letters", "download")
    rows = "letters"
    list_tasks = (MakePrintBatch,)

    @admin.display(description=_("number of items"))
    def letters(self, batch: Any) -> str:
        return link(
            f"{reverse('admin:billing_delivery_changelist')}?print_batch={batch.pk}",
            batch.row_count,
        )

    def file_response(self, batch: PrintBatch) -> HttpResponseBase:
        if not (batch.path and default_storage.exists(batch.path)):
            raise BillingError(gettext_noop("This batch's PDF has not been made, or is gone."))
        return FileResponse(default_storage.open(batch.path), filename=str(batch))
