"""What waits for a second person."""

from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import ReadOnly, record_link, visible_to
from billing.admin.toolkit.filters import open_filter
from billing.admin.toolkit.task_pages import TaskAdmin, close_stale_approvals, restore
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.office.control.models import Approval
from billing.rules.errors import BillingError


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
        if not (stakes := form.stakes()) or [stakes.template, stakes.values] != asked.stakes:
            raise BillingError(gettext_noop("The figures have changed. Ask again."))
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
    list_filter = (
        open_filter(Q(status=Approval.Status.WAITING), _("Awaiting approval"), _("Decided")),
    )
    tasks = (Approve, Reject)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        close_stale_approvals(request.user)
        return super().changelist_view(request, extra_context)

    def change_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        close_stale_approvals(request.user)
        return super().change_view(request, *args, **kwargs)

    def task_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        close_stale_approvals(request.user)
        return super().task_view(request, *args, **kwargs)

    def get_queryset(self, request: HttpRequest) -> Any:
        return visible_to(request, super().get_queryset(request))

    @admin.display(description=_("record"))
    def about(self, approval: Approval) -> str:
        if approval.record_id is None:
            return approval.record
        return record_link(approval.model, approval.record_id, approval.record)
