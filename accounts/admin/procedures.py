from typing import Any, cast

from django import forms
from django.contrib import admin
from django.core.files.storage import default_storage
from django.db.models import Q
from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils import translation
from django.utils.html import format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts.procedures import handling
from accounts.procedures.catalogue import FORMS
from accounts.procedures.models import (
    ENDINGS,
    OPEN,
    Document,
    Procedure,
    ProcedureStep,
)
from accounts.procedures.refunds import AskForRefund
from billing.admin.collecting.refunds import RefundTask
from billing.admin.toolkit.base import DownloadAdmin, ReadOnly, link
from billing.admin.toolkit.filters import open_filter
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Task, reason_field, yen_field
from billing.collecting.arrears.cases import overdue
from billing.collecting.methods.forms import REFUND_ACCOUNT_TYPES, RefundAccountForm
from billing.contracts import columns
from billing.contracts.models import Customer, PaymentMethod
from billing.documents.figures import figure
from billing.invoicing.models import LineKind
from billing.issuing.one_offs import charge_at_cost
from billing.metering.ending import record_final_reading
from billing.rules.metering.readings import ReadingKind
from billing.templatetags.billing_formats import yen
from billing.toolkit.banks import directory
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField, day_field

Status = Procedure.Status
FINAL_READINGS: dict[str, ReadingKind] = {
    Procedure.Kind.SWITCH_OUT: ReadingKind.SWITCH_OUT,
    Procedure.Kind.NEXT_READING: ReadingKind.LAST,
}


class OnProcedure(Task):
    permission = "accounts.change_procedure"
    statuses: tuple[str, ...] = (Status.WAITING,)

    @classmethod
    def applies_to(cls, record: Procedure) -> bool:
        return record.status in cls.statuses

    def facts(self) -> Any:
        return [(_("contract"), self.record.contract), *self.record.summary]


class Approve(OnProcedure):
    slug, title = "approve", _("Approve it")

    note = CellField(cells.text(200), label=_("Note for the customer"), required=False)

    def preview(self) -> str:
        """The terms let us refuse a new holder who owes us money."""
        addresses = [address.lower() for address in self.record.typed.get("email", ()) if address]
        debts = overdue(self.today).filter(customer__email__in=addresses)
        if self.record.kind == Procedure.Kind.TRANSFER and debts.exclude(
            contract=self.record.contract
        ):
            return str(_("A customer with the new holder's e-mail address has an overdue bill."))
        return ""

    def perform(self) -> StrOrPromise:
        note = self.cleaned_data["note"] or ""
        handling.approve(self.record, FORMS[self.record.kind], self.today, self.staff, note)
        return _("Approved, and told the customer.")


class Decline(OnProcedure):
    slug, title = "decline", _("Decline it")

    reason = reason_field(_("Reason, for the customer"))

    def perform(self) -> StrOrPromise:
        handling.decline(self.record, self.today, self.staff, self.cleaned_data["reason"])
        return _("Declined, and told the customer.")


class Withdraw(OnProcedure):
    slug, title, statuses = "withdraw", _("Withdraw this request"), OPEN

    reason = reason_field(_("Reason, for the customer"))

    def perform(self) -> StrOrPromise:
        handling.withdraw(self.record, self.today, self.staff, self.cleaned_data["reason"])
        return _("Cancelled, and told the customer.")


class RecordFinalReading(OnProcedure):
    slug, title = "final-reading", _("Record the final reading")
    explanation = _("A readings file does this too. The next bill run issues the final bill.")

    day = day_field(_("Read on"))
    reading = CellField(columns.dial, label=_("Dial"))

    @classmethod
    def applies_to(cls, record: Procedure) -> bool:
        return record.status == Status.SCHEDULED and record.kind in ENDINGS

    def prepare(self) -> None:
        self.initial["day"] = min(self.record.effective_on, self.today)

    def perform(self) -> StrOrPromise:
        procedure, values = self.record, self.cleaned_data
        kind = FINAL_READINGS.get(procedure.kind, ReadingKind.MOVE_OUT)
        record_final_reading(procedure.contract, values["day"], values["reading"], kind)
        handling.complete(procedure, self.today, self.staff)
        return _("The contract has ended.")


class RecordMeterTest(OnProcedure):
    slug, title = "result", _("Record the test's result")
    explanation = _("If the meter is out of tolerance, also record its exchange and its error.")

    is_faulty = forms.BooleanField(label=_("The meter is out of legal tolerance"), required=False)
    cost = yen_field(_("Cost, net of tax (yen)"), low=0)

    @classmethod
    def applies_to(cls, record: Procedure) -> bool:
        return record.status == Status.SCHEDULED and record.kind == Procedure.Kind.METER_TEST

    def perform(self) -> StrOrPromise:
        values = self.cleaned_data
        note = "誤差は使用公差を超えていました。検査料は当社が負担し、料金を精算します。"
        if not values["is_faulty"]:
            note = "メーターの誤差は使用公差の範囲内でした。"
            if values["cost"]:
                fee = charge_at_cost(
                    self.record.contract, LineKind.INSPECTION, values["cost"], self.today
                )
                note += f"検査料{figure(fee.amount)}円を申し受けます。"
        handling.complete(self.record, self.today, self.staff, note)
        return _("Recorded the result, and told the customer.")


class Answer(OnProcedure):
    slug, title = "answer", _("Answer the question")
    explanation = _("Make any correction first. Collection starts again tomorrow.")
    explains_itself = True

    note = CellField(
        cells.text(200),
        label=_("Note for the customer"),
        widget=forms.TextInput({"class": "vLargeTextField"}),
    )

    @classmethod
    def applies_to(cls, record: Procedure) -> bool:
        return record.is_open and record.kind == Procedure.Kind.QUESTION

    def perform(self) -> StrOrPromise:
        handling.complete(self.record, self.today, self.staff, self.cleaned_data["note"])
        return _("Answered, and told the customer.")


class PayRefund(RefundTask):
    title = _("Book the refund")
    explanation = _(
        "This books the refund and tells the customer. It goes into the next refund file."
    )

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(record.is_open and record.kind == Procedure.Kind.REFUND)

    @property
    def customer(self) -> Customer:
        return cast(Customer, self.record.customer)

    def account(self) -> PaymentMethod | None:
        asked = RefundAccountForm(AskForRefund.typed_in(self.record))
        return asked.method(self.record.contract) if asked.is_valid() else None

    def facts(self) -> Any:
        if account := self.account():
            yield _("Paid into"), directory.describe(account.bank_code, account.branch_code)
            yield (
                _("Account number"),
                f"{REFUND_ACCOUNT_TYPES[account.account_type]} {account.account_number}",
            )
            yield _("Account holder, in kana"), account.account_holder
        yield from super().facts()

    def perform(self) -> StrOrPromise:
        done = super().perform()
        with translation.override(self.customer.language):
            note = gettext("We are paying back %(amount)s.") % {
                "amount": yen(self.cleaned_data["amount"])
            }
        handling.complete(self.record, self.today, self.staff, note)
        Procedure.objects.filter(pk=self.record.pk).update(refund=self.booked)
        return done


class StepInline(ReadOnly, admin.TabularInline[ProcedureStep, Procedure]):
    model = ProcedureStep
    fields = ("day", "by", "note")

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return True  # as part of its procedure


@admin.register(Procedure)
class ProcedureAdmin(ReadOnly, TaskAdmin):
    list_display = ("__str__", "contract", "status", "asked_on", "effective_on")
    fields = (
        "contract",
        "customer",
        "status",
        "asked_on",
        "effective_on",
        "by_staff",
        "details",
        "uploads",
    )
    list_filter = (open_filter(Q(status__in=OPEN)), "status", "kind")
    list_select_related = ("contract__customer",)
    customer_path = "contract__customer"
    inlines = (StepInline,)
    tasks = (Approve, Decline, RecordFinalReading, RecordMeterTest, Answer, PayRefund, Withdraw)

    @admin.display(description=_("details"))
    def details(self, procedure: Procedure) -> str:
        more = FORMS[procedure.kind].for_staff(procedure) if procedure.kind in FORMS else []
        return format_html_join("", "<div><b>{}</b>: {}</div>", [*more, *procedure.summary])

    @admin.display(description=_("documents"))
    def uploads(self, procedure: Procedure) -> str:
        links = (
            [link(reverse("admin:accounts_document_download", args=[each.pk]), each)]
            for each in procedure.documents.order_by("pk")
        )
        return format_html_join("", "<div>{}</div>", links) or "-"


@admin.register(Document)
class DocumentAdmin(ReadOnly, DownloadAdmin):
    list_display = fields = ("name", "day", "procedure", "download")
    list_select_related = ("procedure",)

    def file_response(self, document: Document) -> HttpResponseBase:
        # Under our name for it, as an attachment: the customer chose both its name and its content.
        name = f"document-{document.pk}.{document.path.rpartition('.')[2]}"
        return FileResponse(default_storage.open(document.path), as_attachment=True, filename=name)
