"""Watching a background job, and confirming what it offers."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit import deferring
from billing.admin.toolkit.base import ReadOnly, admin_url, page_context, visible_to
from billing.admin.toolkit.task_pages import TaskAdmin, page_and_task
from billing.office.control.models import Job
from billing.office.control.pulse import pulse_of

REFRESH_SECONDS = "2"


@admin.register(Job)
class JobAdmin(ReadOnly, TaskAdmin):
    list_display = ("title", "state", "outcome", "asked_by", "asked_at")

    def get_queryset(self, request: HttpRequest) -> Any:
        return visible_to(
            request,
            super()
            .get_queryset(request)
            .select_related("sequel")
            .defer("report", "sequel__report"),
        )

    @admin.display(description=_("status"))
    def state(self, job: Job) -> StrOrPromise:
        is_dead = job.status == Job.Status.RUNNING and not pulse_of(job)
        if job.offer and not hasattr(job, "sequel"):
            return _("Checked, and waiting for you to confirm")
        if (
            job.status == Job.Status.DONE
            and not job.follows_id
            and page_and_task(job)[1].checks_first
        ):
            return _("Only checked")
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
