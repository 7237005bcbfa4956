"""One customer on one page."""

from collections.abc import Iterator
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.admin.utils import (
    display_for_field,
    display_for_value,
    label_for_field,
    lookup_field,
)
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts.claims.inviting import count_uninvited, invite
from accounts.customer_list import customer_list
from accounts.models import Procedure
from billing import models
from billing.admin.collecting.refunds import RefundCredit
from billing.admin.contracts.contracts import with_terms
from billing.admin.invoicing.invoices import invoice_number
from billing.admin.receivables.account_tasks import RecordPayment
from billing.admin.toolkit.base import admin_url, link
from billing.admin.toolkit.lenient import LenientInput
from billing.admin.toolkit.task_pages import ListFile, TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task
from billing.documents.chart import Bar, usage_bars
from billing.documents.figures import figure
from billing.invoicing.assessment import assess
from billing.invoicing.loading import load_dossiers
from billing.models import Customer
from billing.office.books.stories import stories
from billing.receivables.ledger.balances import amount_owed
from billing.tariffs.pricebook import PriceBook
from billing.toolkit import clock

ROWS_SHOWN, NOTES_SHOWN = 6, 20
# Each list's own columns, newest first.
PANELS: tuple[tuple[type[Model], str, str], ...] = (
    (models.Contract, "-start_date", "supply_point plan method address start_date end_date"),
    (models.Invoice, "-issued_on", "printed_number issued_on due_on yen balance pdf_link"),
    (models.Payment, "-day", "day amount source state"),
    (models.Reading, "-day", "day kind value supply_point"),
    (models.Delivery, "-pk", "subject status sent_at post"),
    (Procedure, "-pk", "__str__ status asked_on effective_on"),
    (models.Hold, "-pk", "reason opened_on resolved_on"),
    (models.Arrears, "-pk", "stage reminded_on cut_off_on ending"),
    (models.Refund, "-pk", "day amount state reason"),
)
SHOWN_WHEN_EMPTY = 6


class AddNote(Task):
    slug, title, permission = "note", _("Add a note"), "billing.add_note"
    explanation = _("Only staff see notes. They cannot be changed afterwards.")
    explains_itself = True
    text = forms.CharField(label=_("Staff note"), max_length=2000, widget=forms.Textarea)

    def perform(self) -> StrOrPromise:
        self.record.notes.create(by=self.staff, text=self.cleaned_data["text"])
        return _("Saved.")


class InviteCustomers(Task):
    slug, title, permission = "invite", _("Invite them to the portal"), "billing.add_customer"
    explanation = _("Each customer with no login is invited once, by mail or else by post.")
    runs_in_background = commits_as_it_goes = True

    def facts(self) -> Facts:
        by_mail, by_post = count_uninvited()
        return [(_("E-mail"), figure(by_mail)), (_("By post"), figure(by_post))]

    def perform(self) -> StrOrPromise:
        count = invite(self.today, self.pulse.advance)
        return _("Invitations queued: %(count)s.") % {"count": figure(count)}


@admin.register(Customer)
class CustomerAdmin(LenientInput, TaskAdmin):
    list_display = ("number", "name", "name_kana", "phone", "email", "address")
    ordering = ("number",)
    search_fields = ("^number",)
    customer_path = ""
    search_help_text = _("Name, kana, phone, e-mail, or customer, supply point or invoice number")
    change_form_template = "admin/billing/customer.html"
    list_tasks = (InviteCustomers,)
    list_files = (
        ListFile("customers", _("Download them all"), "billing.add_customer", customer_list),
    )
    tasks = (AddNote, RecordPayment, RefundCredit)

    def customers_for(self, term: str) -> QuerySet[Customer]:
        found, number = super().customers_for(term), invoice_number(term)
        if number is None:
            return found
        billed = models.Invoice.objects.filter(number=number).values_list("customer", flat=True)
        return Customer.objects.filter(pk__in=[*found.values_list("pk", flat=True), *billed])

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        response = super().changelist_view(request, extra_context)
        listed = (getattr(response, "context_data", None) or {}).get("cl")
        if listed and listed.query and listed.result_count == 1 and not listed.is_popup:
            return redirect(admin_url(Customer, "change", listed.result_list[0].pk))
        return response

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        return ("number",) if obj else ()

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if customer := context["original"]:
            context["title"], context["subtitle"] = str(customer), None
            context["owed"] = amount_owed(customer)
            context["panels"] = list(self._panels(request, customer))
            if request.user.has_perms(["billing.view_invoice", "billing.view_payment"]):
                context["stories"] = stories(customer)
            if request.user.has_perm("billing.view_reading"):
                context["usage"] = _usage(customer)
            if request.user.has_perm("billing.view_note"):
                context["notes"] = customer.notes.order_by("-pk")
        return super().render_change_form(request, context, *args, **kwargs)

    def _panels(self, request: HttpRequest, customer: Customer) -> Iterator[dict[str, Any]]:
        for place, (model, order, columns) in enumerate(PANELS):
            page: Any = self.admin_site.get_model_admin(model)
            if not page.has_view_permission(request):
                continue
            own = page.get_queryset(request).filter(**{page.customer_path: customer})
            own = own.select_related(*page.list_select_related or ()).order_by(order, "-pk")
            records = with_terms(own[:ROWS_SHOWN]) if model is models.Contract else own[:ROWS_SHOWN]
            rows = [_row(page, record, columns.split()) for record in records]
            hides_closed = any(getattr(f, "parameter_name", "") == "show" for f in page.list_filter)
            query = f"?{page.customer_path}={customer.pk}{'&show=all' * hides_closed}"
            if rows or place < SHOWN_WHEN_EMPTY:
                yield {
                    "title": model._meta.verbose_name_plural,
                    "url": admin_url(model, "changelist") + query,
                    "headings": [label_for_field(name, model, page) for name in columns.split()],
                    "rows": rows,
                    "is_wide": model is models.Contract,
                }


def _usage(customer: Customer) -> list[tuple[models.Contract, list[Bar]]]:
    """Month by month for each site, with readings that are not invoiced yet."""
    sites = customer.contracts.filter(start_reading__isnull=False, voided_on=None)
    latest = sites.select_related("customer").order_by("-start_date", "-pk")[:ROWS_SHOWN]
    company, today, found = models.Company.current(), clock.today(), []
    for dossier in load_dossiers(latest, PriceBook(), gas_only=True):
        periods = assess(dossier, company, today).usage
        if bars := usage_bars((past.end, past.usage, past.is_estimate) for past in periods):
            found.append((dossier.contract, bars))
    return found


def _row(page: Any, record: Model, columns: list[str]) -> list[str]:
    cells = []
    for name in columns:
        field, _method, value = lookup_field(name, record, page)
        if name == "amount":
            field, value = None, figure(cast(int, value))
        cells.append(
            display_for_field(value, field, "-") if field else display_for_value(value, "-")
        )
    return [link(admin_url(record, "change", record.pk), cells[0]), *cells[1:]]
