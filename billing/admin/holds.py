from collections.abc import Callable
from datetime import date

from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from billing import clock
from billing.admin.base import CONTRACT_SEARCH, ReadOnly, link, link_to, open_filter
from billing.corrections import held
from billing.holds.models import Hold
from billing.holds.recording import REPORTS
from billing.rules.errors import BillingError
from billing.wording import describe


@admin.register(Hold)
class HoldAdmin(ReadOnly, admin.ModelAdmin[Hold]):
    list_display = ("reason", "message", "fix", "contract_link", "opened_on")
    fields = ("reason", "contract_link", "message", "fix", "day", "opened_on", "resolved_on")
    list_filter = (open_filter(Q(resolved_on=None)), "reason")
    list_select_related = ("contract__customer",)
    search_fields = CONTRACT_SEARCH
    ordering = ("opened_on", "pk")
    actions = ("accept", "estimate", "accept_discrepancy", "dismiss")

    @admin.display(description=_("contract"))
    def contract_link(self, hold: Hold) -> str:
        return link_to(hold.contract)

    @admin.display(description=_("what is wrong"))
    def message(self, hold: Hold) -> str:
        return str(hold)

    @admin.display(description=_("where to fix it"))
    def fix(self, hold: Hold) -> str:
        own = f"?contract={hold.contract_id}"
        readings = link(reverse("admin:billing_reading_changelist") + own, _("Readings"))
        ruling_url = f"{reverse('admin:billing_periodruling_add')}{own}&period_end={hold.day}"
        ruling = link(ruling_url, _("Rule on the period"))
        match hold.reason:
            case Hold.Reason.FUEL_PRICE:
                url = f"{reverse('admin:billing_fuelprice_add')}?month={hold.day:%Y-%m}"
                links = [link(url, _("Enter the fuel price"))]
            case Hold.Reason.PERIOD:
                links = [
                    link(reverse("admin:billing_outage_changelist") + own, _("Outages")),
                    ruling,
                ]
            case Hold.Reason.TARIFF:
                links = [link_to(hold.contract)]
            case reason if reason in REPORTS:
                links = [link_to(hold.contract.customer)]
            case Hold.Reason.OVERDUE_READING:
                links = [link(reverse("admin:billing_reading_add") + own, _("Enter the reading"))]
            case _other:
                links = [readings, ruling]
        return format_html_join("", "<div>{}</div>", ([each] for each in links))

    def has_decide_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("billing.change_hold")

    @admin.action(description=_("Accept the unusual usage"), permissions=["decide"])
    def accept(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        self._decide(request, holds, held.accept_usage, "Accepted")

    @admin.action(
        description=_(
            "Accept the discrepancy (a lower reading is billed as a full turn of the dial)"
        ),
        permissions=["decide"],
    )
    def accept_discrepancy(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        self._decide(request, holds, held.accept_discrepancy, "Accepted")

    @admin.action(description=_("Estimate the usage instead"), permissions=["decide"])
    def estimate(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        self._decide(request, holds, held.estimate_reading, "Estimated")

    @admin.action(description=_("Close the report"), permissions=["decide"])
    def dismiss(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        self._decide(request, holds, held.dismiss, "Closed")

    def _decide(
        self,
        request: HttpRequest,
        holds: QuerySet[Hold],
        decision: Callable[[Hold, date], None],
        logged_as: str,
    ) -> None:
        decided = 0
        for hold in holds:
            # An estimate replaces the reading, so the log keeps what it was.
            readings = ", ".join(map(str, hold.contract.readings.filter(day=hold.day)))
            try:
                decision(hold, clock.today())
            except BillingError as error:
                messages.error(request, f"{hold.contract}: {describe(error)}")
            else:
                self.log_change(request, hold, f"{logged_as} {readings}".strip())
                decided += 1
        if decided:
            done = _("Items resolved: %(count)s. The next bill run acts on them.")
            messages.success(request, done % {"count": decided})
