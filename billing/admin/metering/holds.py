from collections.abc import Callable
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet, Value
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, act_on_each, admin_url, link, link_to
from billing.admin.toolkit.filters import open_filter
from billing.issuing.corrections import held
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import REPORTS
from billing.office.control.snapshots import Snapshot
from billing.tariffs.models import FuelPrice
from billing.toolkit import clock
from billing.toolkit.busy import unless_busy


@admin.register(Hold)
class HoldAdmin(ReadOnly, StaffAdmin):
    list_display = ("reason", "message", "fix", "contract_link", "opened_on")
    fields = ("reason", "contract_link", "message", "fix", "day", "opened_on", "resolved_on")
    list_filter = (open_filter(Q(resolved_on=None)), "reason")
    list_select_related = ("contract__customer",)
    customer_path = "contract__customer"
    ordering = ("opened_on", "pk")
    actions = ("accept", "estimate", "accept_discrepancy", "dismiss")

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        if request.method == "GET" and self.has_view_permission(request):
            with unless_busy():
                held.judge_again(Hold.objects.all(), clock.today())
        return super().changelist_view(request, extra_context)

    def get_queryset(self, request: HttpRequest) -> Any:
        """Tells `fix`, which sees no request, which links the clerk could follow."""
        may = request.user.has_perm
        return (
            super()
            .get_queryset(request)
            .annotate(
                may_enter_prices=Value(may("billing.add_fuelprice")),
                may_enter_readings=Value(may("billing.add_reading")),
            )
        )

    @admin.display(description=_("contract"))
    def contract_link(self, hold: Hold) -> str:
        return link_to(hold.contract)

    @admin.display(description=_("what is wrong"))
    def message(self, hold: Hold) -> str:
        return str(hold)

    @admin.display(description=_("where to fix it"))
    def fix(self, hold: Any) -> str:
        needs_price = hold.reason == Hold.Reason.FUEL_PRICE
        if not (hold.may_enter_prices if needs_price else hold.may_enter_readings):
            return self.get_empty_value_display()
        own = f"?contract={hold.contract_id}"
        readings = link(reverse("admin:billing_reading_changelist") + own, _("Readings"))
        ruling_url = f"{reverse('admin:billing_periodruling_add')}{own}&period_end={hold.day}"
        ruling = link(ruling_url, _("Rule on the period"))
        match hold.reason:
            case Hold.Reason.FUEL_PRICE:
                url = f"{reverse('admin:billing_fuelprice_add')}?month={hold.day:%Y-%m}"
                if begun := FuelPrice.objects.filter(month=hold.day.replace(day=1)).first():
                    url = admin_url(begun, "change", begun.pk)
                links = [link(url, _("Enter the fuel price"))]
            case Hold.Reason.PERIOD:
                contract = admin_url(hold.contract, "change", hold.contract_id)
                outages = reverse("admin:billing_outage_changelist") + own
                links = [link(contract, _("Contract details")), link(outages, _("Outages")), ruling]
            case Hold.Reason.TARIFF:
                links = [link_to(hold.contract)]
            case Hold.Reason.DEBIT_DIFFERS:
                requests = link(reverse("admin:billing_debitbatch_changelist"), _("debit requests"))
                links = [requests, link_to(hold.contract.customer)]
            case reason if reason in REPORTS:
                links = [link_to(hold.contract.customer)]
            case Hold.Reason.OVERDUE_READING:
                links = [link(reverse("admin:billing_reading_add") + own, _("Enter the reading"))]
            case _other:
                links = [readings, ruling]
        return format_html_join("", "<div>{}</div>", ([each] for each in links))

    def has_decide_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("billing.change_hold")

    def snapshot(self, record: Any) -> Snapshot:
        """An estimate replaces the reading, so the log keeps what it was."""
        readings = record.contract.readings.filter(day=record.day).order_by("pk")
        return super().snapshot(record) | {"readings": "; ".join(map(str, readings))}

    @admin.action(description=_("Accept the unusual usage"), permissions=["decide"])
    def accept(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        self._decide(request, holds, held.accept_usage, _("Accept the unusual usage"))

    @admin.action(
        description=_(
            "Accept the discrepancy (a lower reading is billed as a full turn of the dial)"
        ),
        permissions=["decide"],
    )
    def accept_discrepancy(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        self._decide(request, holds, held.accept_discrepancy, _("Accepted the discrepancy"))

    @admin.action(description=_("Estimate the usage instead"), permissions=["decide"])
    def estimate(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        self._decide(request, holds, held.estimate_reading, _("Estimate the usage instead"))

    @admin.action(description=_("Close the report"), permissions=["decide"])
    def dismiss(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        self._decide(request, holds, held.dismiss, _("Close the report"))

    def _decide(
        self,
        request: HttpRequest,
        holds: QuerySet[Hold],
        decision: Callable[[Hold, date], None],
        logged_as: StrOrPromise,
    ) -> None:
        act_on_each(self, request, holds, lambda hold: decision(hold, clock.today()), logged_as)
