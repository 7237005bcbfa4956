import re
from collections import Counter
from typing import Any, cast

from django.contrib import admin
from django.db.models import Model, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponseBase
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import translation
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from billing.admin.invoicing.invoice_tasks import CorrectReading, Resend
from billing.admin.issuing.charge_tasks import WaiveLines
from billing.admin.issuing.work_tasks import SettleWork
from billing.admin.receivables.account_tasks import ReissueSlip, UndoWriteOff, WriteOffInvoice
from billing.admin.toolkit.audited import why
from billing.admin.toolkit.base import (
    DownloadAdmin,
    ReadOnly,
    csv_response,
    link,
    link_to,
    xlsx_response,
)
from billing.admin.toolkit.filters import range_filter
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.documents.advice import extra_working
from billing.documents.breakdown import breakdowns
from billing.documents.delivery.models import Delivery
from billing.documents.download import invoice_response
from billing.documents.figures import figure
from billing.invoicing.models import Invoice, InvoiceLine
from billing.office.books.export import HEADINGS, invoice_records, invoice_rows, listing_of
from billing.office.control.snapshots import Snapshot
from billing.receivables.debts.models import Debt
from billing.receivables.payments.balances import unpaid
from billing.receivables.payments.models import PaymentRequest
from billing.toolkit import clock
from billing.toolkit.tables import cells, dates


class LineInline(ReadOnly, admin.TabularInline[InvoiceLine, Invoice]):
    model = InvoiceLine
    fields = readonly_fields = ("kind", "amount", "tax_percent", "working")

    @admin.display(description=_("calculation"))
    def working(self, line: InvoiceLine) -> str:
        return extra_working(line.extra) if line.extra else ""


class RequestInline(ReadOnly, admin.TabularInline[PaymentRequest, Invoice]):
    model = PaymentRequest
    fields = ("day", "channel", "amount", "status")


class DeliveryInline(ReadOnly, admin.TabularInline[Delivery, Invoice]):
    model = Delivery
    fields = ("status", "sent_to", "sent_at", "attempts", "last_error")


def invoice_number(term: str) -> int | None:
    found = re.fullmatch(r"(?:no\.? ?)?(9[0-9]{11}|[0-9]{1,8})", cells.plain(term).lower())
    return int(found[1]) if found else None


def failed_collections(invoices: QuerySet[Invoice]) -> QuerySet[Invoice]:
    failed = PaymentRequest.objects.filter(status=PaymentRequest.Status.FAILED)
    ours = failed.exclude(channel=PaymentRequest.Channel.CHECKOUT).values("invoice")
    return invoices.filter(pk__in=ours).alias(owed=unpaid()).filter(owed__gt=0)


class StateFilter(admin.SimpleListFilter):
    title, parameter_name = _("status"), "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("unpaid", _("Unpaid")),
            ("late", _("Past due")),
            ("failed", _("Collection failed")),
        ]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        match self.value():
            case "unpaid":
                return queryset.filter(debt__left__gt=0)
            case "late":
                return queryset.filter(debt__left__gt=0, due_on__lt=clock.today())
            case "failed":
                return failed_collections(queryset)
        return queryset


@admin.register(Invoice)
class InvoiceAdmin(ReadOnly, DownloadAdmin, TaskAdmin):
    list_display = (
        "printed_number",
        "customer",
        "issued_on",
        "due_on",
        "yen",
        "balance",
        "corrects",
        "pdf_link",
    )
    list_filter = (
        range_filter("issued_on", _("issued on"), dates.day, "date"),
        range_filter("total", _("total"), cells.whole(-(10**12), 10**12)),
        StateFilter,
        "payment_method",
        ("corrects", admin.EmptyFieldListFilter),
    )
    list_select_related = ("customer", "corrects")
    customer_path = "customer"
    ordering = ("-pk",)
    fields = (
        ("printed_number", "pdf_link"),
        ("customer", "contract"),
        ("issued_on", "due_on", "payment_method"),
        ("yen", "tax", "balance"),
        ("corrects", "corrected_by"),
        "settled_by",
        "calculation",
    )
    inlines = (LineInline, RequestInline, DeliveryInline)
    tasks = (
        Resend,
        CorrectReading,
        ReissueSlip,
        WaiveLines,
        SettleWork,
        WriteOffInvoice,
        UndoWriteOff,
    )
    actions = ("export_in_japanese", "export_xlsx", "export_csv")

    def snapshot(self, record: Any) -> Snapshot:
        if record is None:
            return {}
        left = Invoice.objects.annotate(left=unpaid()).get(pk=record.pk).left
        return super().snapshot(record) | {"unpaid": str(left)}

    def get_queryset(self, request: HttpRequest) -> Any:
        # Unlike a join, a subquery is left out when the list is counted.
        left = Subquery(Debt.objects.filter(pk=OuterRef("pk")).values("left"))
        return super().get_queryset(request).annotate(left=left)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        if (number := invoice_number(search_term)) and (exact := queryset.filter(number=number)):
            return exact, False
        return super().get_search_results(request, queryset, search_term)

    def file_response(self, invoice: Invoice) -> HttpResponseBase:
        return invoice_response(invoice)

    @admin.display(description=_("invoice number"), ordering="number")
    def printed_number(self, invoice: Invoice) -> str:
        return str(invoice)

    @admin.display(description=_("total"), ordering="total")
    def yen(self, invoice: Invoice) -> str:
        return figure(invoice.total)

    @admin.display(description=_("unpaid"))
    def balance(self, invoice: Any) -> str:
        return figure(invoice.left)

    @admin.display(description="PDF")
    def pdf_link(self, invoice: Invoice) -> str:
        if invoice.is_old_bill:
            return f"{_('Earlier bill')} {invoice.details['reference']}"
        return link(reverse("admin:billing_invoice_download", args=[invoice.pk]), "PDF")

    @admin.display(description=_("corrected by"))
    def corrected_by(self, invoice: Invoice) -> str:
        links = ([link_to(correction)] for correction in invoice.corrections.order_by("number"))
        return format_html_join(", ", "{}", links) or "-"

    @admin.display(description=_("settled by"))
    def settled_by(self, invoice: Invoice) -> str:
        parts = invoice.debt.allocations.select_related("payment", "credit_note", "write_off")
        sums: Counter[Model] = Counter()
        for part in parts.exclude(credit_note=invoice).order_by("pk"):
            sums[cast(Model, part.payment or part.credit_note or part.write_off)] += part.amount
        rows = (
            (source._meta.verbose_name, link_to(source), figure(amount))
            for source, amount in sums.items()
            if amount
        )
        return format_html_join("", "<div>{} {}: {}</div>", rows) or "-"

    @admin.display(description=_("calculation"))
    def calculation(self, invoice: Invoice) -> str:
        return render_to_string(
            "admin/billing/calculation.html", {"breakdowns": breakdowns(invoice)}
        )

    @admin.action(description=_("Export as an Excel workbook in Japanese"), permissions=["view"])
    def export_in_japanese(
        self, request: HttpRequest, invoices: QuerySet[Invoice]
    ) -> HttpResponseBase:
        self._log_export(request, invoices)
        with translation.override("ja"):
            listing = listing_of(invoice_records(invoices)).in_japanese()
            return xlsx_response("請求書.xlsx", listing.headings, listing.rows)

    @admin.action(description=_("Export as an Excel workbook for programs"), permissions=["view"])
    def export_xlsx(self, request: HttpRequest, invoices: QuerySet[Invoice]) -> HttpResponseBase:
        self._log_export(request, invoices)
        return xlsx_response("invoices.xlsx", HEADINGS, invoice_rows(invoices))

    @admin.action(description=_("Export as CSV for programs"), permissions=["view"])
    def export_csv(self, request: HttpRequest, invoices: QuerySet[Invoice]) -> HttpResponseBase:
        self._log_export(request, invoices)
        return csv_response("invoices.csv", HEADINGS, invoice_rows(invoices))

    def _log_export(self, request: HttpRequest, invoices: QuerySet[Invoice]) -> None:
        done = _("Invoices exported: %(count)s.") % {"count": f"{invoices.count():,}"}
        self.audit(request.user, done, why(request))
