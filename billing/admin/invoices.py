from tempfile import TemporaryFile
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import FileResponse, HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.loader import render_to_string
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from billing.admin.base import ReadOnly, link, link_to
from billing.admin.uploads import ImportingAdmin
from billing.books.export import HEADINGS, invoice_rows
from billing.delivery import outbox
from billing.delivery.models import Delivery
from billing.documents.archive import DamagedPdfError
from billing.documents.breakdown import breakdowns
from billing.documents.download import pdf_response
from billing.documents.figures import figure
from billing.invoicing.models import Invoice, InvoiceLine
from billing.ledger.models import LedgerEntry
from billing.payments.balances import unpaid
from billing.payments.importer import PaymentImporter
from billing.payments.models import Payment
from billing.tables.writer import csv_lines, write_xlsx
from billing.wording import describe

CUSTOMER_SEARCH = ("customer__number", "customer__name", "customer__name_kana")


class LineInline(ReadOnly, admin.TabularInline[InvoiceLine, Invoice]):
    model = InvoiceLine
    fields = ("kind", "amount", "tax_percent")


class DeliveryInline(ReadOnly, admin.TabularInline[Delivery, Invoice]):
    model = Delivery
    fields = ("status", "sent_to", "sent_at", "attempts", "last_error")


@admin.register(Invoice)
class InvoiceAdmin(ReadOnly, admin.ModelAdmin[Invoice]):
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
    list_filter = ("issued_on", "payment_method", ("corrects", admin.EmptyFieldListFilter))
    list_select_related = ("customer", "corrects")
    search_fields = ("contract__supply_point", *CUSTOMER_SEARCH)
    ordering = ("-number",)
    fields = (
        ("printed_number", "pdf_link"),
        ("customer", "contract"),
        ("issued_on", "due_on", "payment_method"),
        ("yen", "tax", "balance"),
        ("corrects", "corrected_by"),
        "calculation",
    )
    inlines = (LineInline, DeliveryInline)
    actions = ("export_xlsx", "export_csv")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Invoice]:
        return super().get_queryset(request).annotate(left=unpaid())

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        found, may_repeat = super().get_search_results(request, queryset, search_term)
        term = search_term.strip()
        if term.isdecimal() and len(term) <= 8 and (exact := queryset.filter(number=int(term))):
            return exact, False
        return found, may_repeat

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.pdf_view)
        return [path("<int:pk>/pdf/", view, name="billing_invoice_pdf"), *super().get_urls()]

    def pdf_view(self, request: HttpRequest, pk: int) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        try:
            return pdf_response(get_object_or_404(Invoice, pk=pk))
        except DamagedPdfError as error:
            messages.error(request, describe(error))
            return redirect("admin:billing_invoice_change", pk)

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
        return link(reverse("admin:billing_invoice_pdf", args=[invoice.pk]), "PDF")

    @admin.display(description=_("corrected by"))
    def corrected_by(self, invoice: Invoice) -> str:
        links = ([link_to(correction)] for correction in invoice.corrections.order_by("number"))
        return format_html_join(", ", "{}", links) or "-"

    @admin.display(description=_("calculation"))
    def calculation(self, invoice: Invoice) -> str:
        return render_to_string(
            "admin/billing/calculation.html", {"breakdowns": breakdowns(invoice)}
        )

    @admin.action(description=_("Export as an Excel workbook"), permissions=["view"])
    def export_xlsx(self, request: HttpRequest, invoices: QuerySet[Invoice]) -> HttpResponseBase:
        file = TemporaryFile()  # noqa: SIM115 (the response closes it)
        write_xlsx(file, HEADINGS, invoice_rows(invoices))
        file.seek(0)
        return FileResponse(file, as_attachment=True, filename="invoices.xlsx")

    @admin.action(description=_("Export as CSV"), permissions=["view"])
    def export_csv(self, request: HttpRequest, invoices: QuerySet[Invoice]) -> HttpResponseBase:
        return StreamingHttpResponse(
            csv_lines(HEADINGS, invoice_rows(invoices)),
            content_type="text/csv; charset=utf-8",
            headers={"Content-Disposition": 'attachment; filename="invoices.csv"'},
        )


@admin.register(Delivery)
class DeliveryAdmin(ReadOnly, admin.ModelAdmin[Delivery]):
    list_display = ("invoice", "status", "sent_to", "sent_at", "attempts", "last_error")
    list_filter = ("status",)
    list_select_related = ("invoice",)
    search_fields = ("sent_to", "invoice__customer__number")
    actions = ("retry",)

    def has_retry_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("billing.change_delivery")

    @admin.action(description=_("Queue unsent mail again"), permissions=["retry"])
    def retry(self, request: HttpRequest, deliveries: QuerySet[Delivery]) -> None:
        messages.success(
            request, _("Mail queued: %(count)s.") % {"count": outbox.retry(deliveries)}
        )


@admin.register(Payment)
class PaymentAdmin(ReadOnly, ImportingAdmin):
    importer = PaymentImporter
    list_display = ("day", "customer", "amount", "reference")
    list_select_related = ("customer",)
    search_fields = ("reference", *CUSTOMER_SEARCH)


@admin.register(LedgerEntry)
class LedgerEntryAdmin(ReadOnly, admin.ModelAdmin[LedgerEntry]):
    list_display = ("day", "debit", "credit", "amount", "customer", "invoice", "payment")
    list_filter = ("day", "debit", "credit")
    list_select_related = ("customer", "invoice", "payment")
    search_fields = CUSTOMER_SEARCH
