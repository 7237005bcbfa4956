"""Previewing a bill run, starting it and watching it."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Count, Q
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.template.response import TemplateResponse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.issuing.parallel import CompareBills
from billing.admin.office.jobs import REFRESH_SECONDS
from billing.admin.toolkit.base import ReadOnly, admin_url, page_context
from billing.admin.toolkit.task_pages import ListFile, TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task
from billing.documents.figures import figure
from billing.issuing.run import findings, sharing
from billing.issuing.run.models import BillRun
from billing.office.books.export import invoices_to_issue
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.tables.fields import day_field


class StartsRun(Task):
    permission, explains_itself = "billing.add_billrun", True

    def start(self, run: BillRun) -> StrOrPromise:
        sharing.set_going(run)
        self.leads_to = admin_url(run, "change", run.pk)
        return _("Started: %(run)s.") % {"run": run}


class PreviewRun(StartsRun):
    slug, title = "preview", _("Preview a bill run")
    explanation = _("Nothing is issued. You can start the run from a preview for today.")
    day = day_field(_("Invoice date"), initial=clock.today)

    def perform(self) -> StrOrPromise:
        return self.start(
            sharing.plan_run(self.cleaned_data["day"], is_preview=True, by=self.staff)
        )


class StartRun(StartsRun):
    slug, title = "start", _("Issue these invoices")
    explanation = _("Whatever has changed since the preview counts. Invoices cannot be taken back.")

    @classmethod
    def applies_to(cls, record: BillRun) -> bool:
        is_ready = record.is_preview and not record.batches.filter(done_at=None).exists()
        return is_ready and record.day == clock.today()

    def facts(self) -> Facts:
        summary = findings.of_run(self.record).summary
        return [(_("invoices"), figure(summary.invoices)), (_("total"), figure(summary.total))]

    def perform(self) -> StrOrPromise:
        if not self.applies_to(self.record):
            raise BillingError(gettext_noop("Start from a finished preview for today."))
        return self.start(sharing.plan_run(self.today, by=self.staff))


class ResumeRun(StartsRun):
    slug, title = "resume", _("Go on with it")
    explanation = _("What it has issued stands, and nothing is issued twice.")

    @classmethod
    def applies_to(cls, record: BillRun) -> bool:
        has_failed = record.batches.filter(done_at=None, failures__gt=0).exists()
        return has_failed or sharing.stalled_runs().filter(pk=record.pk).exists()

    def perform(self) -> StrOrPromise:
        if not self.record.is_preview:
            clock.require_come(self.record.day)
        self.record.batches.filter(done_at=None).update(failures=0)
        return self.start(self.record)


@admin.register(BillRun)
class BillRunAdmin(ReadOnly, TaskAdmin):
    list_display = ("__str__", "progress", "started_at", "started_by")
    list_tasks = (PreviewRun, CompareBills)
    list_files = (
        ListFile(
            "dry-run", _("Download today's dry run"), "billing.add_billrun", invoices_to_issue
        ),
    )
    tasks = (StartRun, ResumeRun)

    def get_queryset(self, request: HttpRequest) -> Any:
        done = Count("batches", filter=Q(batches__done_at__isnull=False))
        return (
            super().get_queryset(request).annotate(size=Count("batches"), done=done).order_by("-pk")
        )

    @admin.display(description=_("progress"))
    def progress(self, run: Any) -> str:
        return f"{100 * run.done // run.size if run.size else 100}%"

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        if request.method == "POST" or not self.has_view_permission(request):
            raise PermissionDenied
        run = get_object_or_404(BillRun, pk=object_id if object_id.isdecimal() else 0)
        found, has_stopped = findings.of_run(run), ResumeRun.applies_to(run)
        is_running = found.batches_done < found.batches and not has_stopped
        context = {
            **page_context(self, request, str(run)),
            "run": run,
            "found": found,
            "is_running": is_running,
            "has_stopped": has_stopped,
            "tasks": self.buttons(request, run),
        }
        headers = {"Refresh": REFRESH_SECONDS} if is_running else {}
        return TemplateResponse(request, "admin/billing/run.html", context, headers=headers)
