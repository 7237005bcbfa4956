from typing import Any

from django.contrib import admin
from django.db.models import TextField
from django.db.models.functions import Cast
from django.http import HttpRequest
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, record_link, visible_to
from billing.admin.toolkit.filters import range_filter
from billing.office.control import snapshots
from billing.office.control.models import Approval, AuditEntry, Job
from billing.toolkit.tables import dates
from billing.toolkit.wording import spelled

STORED_TASKS: dict[str, Any] = {"billing.approval": Approval, "billing.job": Job}


@admin.register(AuditEntry)
class AuditEntryAdmin(ReadOnly, StaffAdmin):
    list_display = fields = ("at", "by", "what", "about", "before_and_after", "why")
    list_filter = (range_filter("at__date", _("date"), dates.day, "date"),)
    list_display_links = None
    search_fields = ("by", "record", "why", "what")
    customer_path = "customer"

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Whoever may see a record may see its history."""
        model = "billing.customer" if "customer" in request.GET else request.GET.get("model", "")
        return super().has_view_permission(request, obj) or (
            obj is None and request.user.has_perm(model.replace(".", ".view_"))
        )

    def get_queryset(self, request: HttpRequest) -> Any:
        entries = super().get_queryset(request)
        if super().has_view_permission(request):
            return entries
        if "customer" in request.GET:
            return entries.exclude(customer=None)
        model = request.GET.get("model", "")
        if stored := STORED_TASKS.get(model):
            visible = visible_to(request, stored.objects.all())
            entries = entries.filter(record_id__in=visible.values(text=Cast("pk", TextField())))
        return entries.filter(model=model)

    @admin.display(description=_("record"))
    def about(self, entry: AuditEntry) -> str:
        return record_link(entry.model, entry.record_id, entry.record) if entry.record_id else ""

    @admin.display(description=_("before and after"))
    def before_and_after(self, entry: AuditEntry) -> str:
        rows = (
            (snapshots.label(name), *(_spelled(name, value) or "-" for value in values))
            for name, values in entry.changes.items()
        )
        return format_html_join("", "<div><b>{}</b>: {} → {}</div>", rows)


def _spelled(name: str, value: str) -> str:
    if value in ("True", "False"):
        return str(_("Yes") if value == "True" else _("No"))
    field = name.rpartition(".")[2]
    return spelled("plan" if field in ("plans", "plans_on_sale") else field, value)
