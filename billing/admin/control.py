"""Background jobs, approvals and the audit log."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import NoReverseMatch, reverse
from django.utils import timezone
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin import deferring
from billing.admin.audited import StaffAdmin
from billing.admin.base import ReadOnly, admin_url, link, page_context
from billing.admin.filters import open_filter, range_filter
from billing.admin.task_pages import TaskAdmin, restore
from billing.admin.tasks import Facts, Task, reason_field
from billing.backoffice import snapshots
from billing.backoffice.models import Approval, AuditEntry, Job
from billing.backoffice.pulse import pulse_of
from billing.rules.errors import BillingError
from billing.tables import dates

REFRESH_SECONDS = "2"


def visible_to(request: HttpRequest, stored: QuerySet[Any]) -> QuerySet[Any]:
    """Stored tasks can name customers, so each is for those who could do it, and for auditors."""
    user: Any = request.user
    if user.has_perm("billing.view_auditentry"):
        return stored
    return stored.filter(permission__in=user.get_all_permissions())


def _record_link(model: str, record_id: object, text: str) -> str:
    try:
        return link(reverse(f"admin:{model.replace('.', '_')}_change", args=[record_id]), text)
    except NoReverseMatch:
        return text


@admin.register(Job)
class JobAdmin(ReadOnly, TaskAdmin):
    list_display = ("title", "state", "outcome", "asked_by", "asked_at")

    def get_queryset(self, request: HttpRequest) -> Any:
        return visible_to(request, super().get_queryset(request).defer("report"))

    @admin.display(description=_("status"))
    def state(self, job: Job) -> StrOrPromise:
        is_dead = job.status == Job.Status.RUNNING and not pulse_of(job)
        return _("Interrupted") if is_dead else job.get_status_display()

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        job = get_object_or_404(
            self.get_queryset(request), pk=object_id if object_id.isdecimal() else 0
        )
        may_go_on = bool(job.offer) and request.user.has_perm(job.permission)
        if request.method == "POST":
            if not may_go_on:
                raise PermissionDenied
            return redirect(admin_url(job, "change", deferring.take_offer(job, request.user).pk))
        pulse = None if job.is_over else pulse_of(job)
        context = {
            **page_context(self, request, job.title),
            "job": job,
            "state": self.state(job),
            "pulse": pulse,
            "may_go_on": may_go_on and not hasattr(job, "sequel"),
            "list_url": reverse(f"admin:{job.model.replace('.', '_')}_changelist"),
        }
        headers = {"Refresh": REFRESH_SECONDS} if pulse else {}
        return TemplateResponse(request, "admin/billing/job.html", context, headers=headers)


class Decide(Task):
    permission = "billing.change_approval"

    @classmethod
    def applies_to(cls, record: Approval) -> bool:
        return record.status == Approval.Status.WAITING

    def facts(self) -> Facts:
        asked = self.record
        return [
            (_("record"), asked.record),
            (_("asked by"), asked.asked_by),
            (_("reason"), asked.why),
        ]

    def close(self, status: Approval.Status) -> None:
        waiting = Approval.objects.filter(pk=self.record.pk, status=Approval.Status.WAITING)
        if not waiting.update(status=status, decided_at=timezone.now(), decided_by=self.staff):
            raise BillingError(gettext_noop("This has been decided already."))


class Approve(Decide):
    slug, title = "approve", _("Approve it")
    reason = reason_field(_("What you checked"))

    def perform(self) -> StrOrPromise:
        asked = self.record
        if asked.login_id == self.user.pk:
            raise BillingError(
                gettext_noop("You asked for this, so somebody else must approve it.")
            )
        self.close(Approval.Status.APPROVED)
        page, form = restore(asked, self.user)
        if (stakes := form.stakes()) and [stakes.template, stakes.values] != asked.stakes:
            raise BillingError(gettext_noop("The figures have changed. Reject it and ask again."))
        return page.perform(form, f"{asked.why} ({asked.asked_by})")


class Reject(Decide):
    slug, title = "reject", _("Reject or withdraw it")
    reason = reason_field()

    def perform(self) -> StrOrPromise:
        self.close(Approval.Status.REJECTED)
        return _("Rejected")


@admin.register(Approval)
class ApprovalAdmin(ReadOnly, TaskAdmin):
    list_display = ("__str__", "about", "why", "asked_by", "asked_at", "status")
    fields = ("about", "why", ("asked_by", "asked_at"), "status", ("decided_by", "decided_at"))
    list_filter = (open_filter(Q(status=Approval.Status.WAITING), _("Waiting"), _("Decided")),)
    tasks = (Approve, Reject)

    def get_queryset(self, request: HttpRequest) -> Any:
        return visible_to(request, super().get_queryset(request))

    @admin.display(description=_("record"))
    def about(self, approval: Approval) -> str:
        return _record_link(approval.model, approval.record_id, approval.record)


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
        return entries.filter(model=request.GET.get("model"))

    @admin.display(description=_("record"))
    def about(self, entry: AuditEntry) -> str:
        return _record_link(entry.model, entry.record_id, entry.record) if entry.record_id else ""

    @admin.display(description=_("before and after"))
    def before_and_after(self, entry: AuditEntry) -> str:
        rows = (
            (snapshots.label(name), before or "-", after or "-")
            for name, (before, after) in entry.changes.items()
        )
        return format_html_join("", "<div><b>{}</b>: {} → {}</div>", rows)
