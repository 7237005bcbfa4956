from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, csv_response, link_to
from billing.admin.toolkit.filters import open_filter
from billing.admin.toolkit.lenient import LenientInput
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.collecting.arrears import cut_offs
from billing.collecting.arrears.cases import open_cases, overdue, review
from billing.collecting.arrears.models import Arrears
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.documents.figures import figure
from billing.invoicing.pauses import Pause
from billing.issuing.accounts.updating import update_accounts
from billing.receivables.payments.balances import balances
from billing.toolkit import clock


class ApproveCutOff(Task):
    slug, title, permission = "approve", _("Approve the cut-off"), "billing.change_arrears"
    explanation = _("Import today's payments first, and consider the household's circumstances.")
    commits_as_it_goes = True

    reason = reason_field(_("What you checked"))

    @classmethod
    def applies_to(cls, record: Arrears) -> bool:
        return record.stage == Arrears.Stage.LISTED and not record.ended_on

    def facts(self) -> Facts:
        owed = balances(overdue(self.today).filter(contract=self.record.contract_id))
        return [(_("overdue (yen)"), figure(sum(owed.values())))]

    def perform(self) -> StrOrPromise:
        cut_offs.approve_cut_off(self.record, self.staff, self.today)
        return _("Approved the cut-off.")


@admin.register(Arrears)
class ArrearsAdmin(ReadOnly, TaskAdmin):
    list_display = ("contract", "stage", "invoice_link", "reminded_on", "cut_off_on", "ending")
    list_filter = (open_filter(Q(ended_on=None)), "stage")
    list_select_related = ("contract__customer", "invoice")
    customer_path = "contract__customer"
    tasks = (ApproveCutOff,)
    list_links = (("approved", _("Download the approved cut-offs"), "billing.view_arrears"),)

    @admin.display(description=_("oldest invoice"))
    def invoice_link(self, case: Arrears) -> str:
        return link_to(case.invoice)

    def get_urls(self) -> list[URLPattern]:
        return [
            path("approved/", self.admin_site.admin_view(self.approved_view)),
            *super().get_urls(),
        ]

    def approved_view(self, request: HttpRequest) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        today = clock.today()
        return csv_response(
            f"cut-offs-{today}.csv", cut_offs.HEADINGS, cut_offs.approved_rows(today)
        )


@admin.register(Pause)
class PauseAdmin(LenientInput, StaffAdmin):
    list_display = ("contract", "kind", "starts_on", "ends_on", "reason")
    list_filter = ("kind",)
    list_select_related = ("contract__customer",)
    customer_path = "contract__customer"
    autocomplete_fields = ("contract",)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"starts_on": clock.today(), **super().get_changeform_initial_data(request)}

    def save_model(self, request: HttpRequest, obj: Pause, form: Any, change: bool) -> None:
        paused = Contract.objects.filter(pk__in=[obj.contract_id, form.initial.get("contract")])
        lock_customers(customers := [*paused.values_list("customer", flat=True)])
        super().save_model(request, obj, form, change)
        update_accounts(customers, clock.today())  # money passes over a paused debt
        for case in open_cases().filter(contract=obj.contract):
            review(case, clock.today())

    def delete_model(self, request: HttpRequest, obj: Pause) -> None:
        self.delete_queryset(request, Pause.objects.filter(pk=obj.pk))

    @transaction.atomic
    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Pause]) -> None:
        lock_customers(customers := [*queryset.values_list("contract__customer", flat=True)])
        super().delete_queryset(request, queryset)
        update_accounts(customers, clock.today())
