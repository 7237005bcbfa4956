"""Showing a task, and performing it now, in the background or once it is approved."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from datetime import date
from typing import Any, ClassVar, NamedTuple, cast

from django.apps import apps
from django.contrib import admin, messages
from django.contrib.admin.helpers import AdminForm
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.datastructures import MultiValueDict
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit import deferring
from billing.admin.toolkit.audited import SAY_WHY, StaffAdmin, rewind_uploads, why
from billing.admin.toolkit.base import admin_url, page_context, xlsx_response
from billing.admin.toolkit.tasks import Facts, Task
from billing.collecting.debits.outdated import DebitWatch
from billing.contracts.company.models import Company
from billing.contracts.encryption import unseal
from billing.office.control.models import Approval, StoredTask
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.busy import unless_busy
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.submissions import is_first_submission
from billing.toolkit.tables.listing import Listing
from billing.toolkit.wording import describe, form_error, reads_japanese

DOES_NOT_APPLY = gettext_noop("This does not apply to the record as it now stands.")


class ListFile(NamedTuple):
    """A download from a list's page, made as of today."""

    slug: str
    title: StrOrPromise
    permission: str
    make: Callable[[date], Listing]


class TaskAdmin(StaffAdmin):
    tasks: ClassVar[Sequence[type[Task]]] = ()
    list_tasks: ClassVar[Sequence[type[Task]]] = ()
    unlisted_tasks: ClassVar[Sequence[type[Task]]] = ()  # which only an approval starts
    list_files: ClassVar[Sequence[ListFile]] = ()
    list_links: ClassVar[Sequence[tuple[str, StrOrPromise, str]]] = ()  # slug, title, permission

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.task_view)
        download = self.admin_site.admin_view(self.list_file_view)
        return [
            *(path(f"{each.slug}/", download, {"file": each}) for each in self.list_files),
            *(path(f"{task.slug}/", view, {"task": task}) for task in self.list_tasks),
            *(path(f"<int:pk>/{task.slug}/", view, {"task": task}) for task in self.tasks),
            *super().get_urls(),
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        links = [*((t.slug, t.title, t.permission) for t in self.list_tasks), *self.list_links]
        links += [(each.slug, each.title, each.permission) for each in self.list_files]
        allowed = [(slug, title) for slug, title, needs in links if request.user.has_perm(needs)]
        context = {"tasks": allowed, "facts": self.list_facts(), **(extra_context or {})}
        return super().changelist_view(request, context)

    def list_facts(self) -> Facts:
        """What the clerk should see above the list."""
        return ()

    def list_file_view(self, request: HttpRequest, file: ListFile) -> Any:
        if not (request.user.has_perm(file.permission) and self.has_view_permission(request)):
            raise PermissionDenied
        try:
            listing = file.make(today := clock.today())
        except BillingError as error:
            messages.error(request, describe(error))
            return redirect("../")
        self.audit(request.user, file.title)
        listing = listing.in_japanese() if reads_japanese() else listing
        return xlsx_response(f"{file.slug}-{today}.xlsx", listing.headings, listing.rows)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if record := context["original"]:
            context["tasks"] = self.buttons(request, record)
        return super().render_change_form(request, context, *args, **kwargs)

    def buttons(self, request: HttpRequest, record: Any) -> list[dict[str, object]]:
        return [
            {"slug": task.slug, "title": task.title, "group": str(task.group)}
            for task in self.tasks
            if request.user.has_perm(task.permission) and task.applies_to(record)
        ]

    def task_record(self, request: HttpRequest, pk: int | None) -> Any:
        return self.get_queryset(request).filter(pk=pk).first() if pk else None

    @retry_deadlocks
    def task_view(
        self, request: HttpRequest, task: type[Task], pk: int | None = None
    ) -> HttpResponse:
        if not (request.user.has_perm(task.permission) and self.has_view_permission(request)):
            raise PermissionDenied
        record = self.task_record(request, pk)
        if pk is not None and record is None:
            raise Http404
        if record and request.method != "POST" and not task.applies_to(record):
            messages.error(request, _(DOES_NOT_APPLY))
            return redirect("../change/")
        rewind_uploads(request)
        posted = (request.POST, request.FILES) if request.method == "POST" else ()
        form, preview = task(request.user, record, *posted), ""
        try:
            if form.is_bound and form.asks_why and not why(request):
                form.add_error(None, SAY_WHY)
            if form.is_valid():
                preview = form.preview()
                if preview == request.POST.get("previewed", ""):
                    return redirect(self._take(request, form))
        except BillingError as error:
            form.add_error(None, describe(error))
        fieldsets: Any = [(None, {"fields": [field.name for field in form.visible_fields()]})]
        context = {
            **page_context(self, request, form.heading(self.opts.verbose_name_plural)),
            "record": record,
            "form": form,
            "fieldsets": AdminForm(cast(Any, form), fieldsets, {}),
            "preview": preview,
            "media": self.media + form.media,
        }
        return TemplateResponse(request, "admin/billing/task.html", context)

    def _take(self, request: HttpRequest, form: Task) -> str:
        """Returns where to send the clerk."""
        reason = form.cleaned_data.get("reason") or why(request)
        if form.runs_in_background:
            title = form.heading(self.opts.verbose_name_plural)
            job = deferring.start_job(self.opts.label_lower, form, reason, title)
            return admin_url(job, "change", job.pk)
        done: StrOrPromise = ""
        with nullcontext() if form.commits_as_it_goes else transaction.atomic():
            if not (form.commits_as_it_goes or is_first_submission(form.cleaned_data["key"])):
                form.warnings.append(str(_("That form was submitted already, and counts once.")))
            elif form.record and not form.applies_to(form.record):
                raise BillingError(DOES_NOT_APPLY)
            elif (stakes := form.stakes()) and Company.current().needs_second_person:
                close_stale_approvals(form.user)
                deferring.ask_for_approval(self.opts.label_lower, form, reason, stakes)
                asked = _("Asked for approval: %(stakes)s") % {"stakes": describe(stakes)}
                self.audit(form.user, asked, reason, form.record)
                form.warnings.append(str(_("Nothing is done until a second person approves it.")))
                form.leads_to = "../change/" if form.record else "../"
            else:
                done = self.perform(form, reason)
        if done:  # only now, since a commit can fail too
            messages.success(request, done)
        for warning in form.warnings:
            messages.warning(request, warning)
        stays = form.record and not form.removes_record
        return form.leads_to or ("../change/" if stays else admin_url(self.model, "changelist"))

    def perform(self, form: Task, reason: str) -> StrOrPromise:
        """With its entry in the audit log. The caller opens the transaction, if it takes one."""
        before = self.snapshot(form.record) if form.record else None
        debits = DebitWatch()
        done = form.perform()
        form.warnings += map(describe, debits.warnings())
        self.audit(form.user, f"{form.title}: {done}", reason, form.record or form.changed, before)
        return done


def restore(stored: StoredTask, user: Any, files: Any = None) -> tuple[TaskAdmin, Task]:
    """The stored form, checked again against the record as it is now."""
    if not user.has_perm(stored.permission):
        raise BillingError(gettext_noop("You do not have the permission that this needs."))
    return _as_it_stands(stored, user, files)


@unless_busy()
def close_stale_approvals(user: Any) -> None:
    """Those that could no longer be approved, as their record or their figures have changed."""
    for asked in Approval.objects.filter(status=Approval.Status.WAITING):
        with transaction.atomic():
            try:
                stakes = _as_it_stands(asked, user)[1].stakes()
            except BillingError:
                stakes = None
            if not stakes or [stakes.template, stakes.values] != asked.stakes:
                own = Approval.objects.filter(pk=asked.pk, status=Approval.Status.WAITING)
                own.update(status=Approval.Status.STALE, decided_at=timezone.now())


def page_and_task(stored: StoredTask) -> tuple[TaskAdmin, type[Task]]:
    page = cast(TaskAdmin, admin.site.get_model_admin(apps.get_model(stored.model)))
    own = page.tasks if stored.record_id else (*page.list_tasks, *page.unlisted_tasks)
    return page, next(each for each in own if each.slug == stored.slug)


def _as_it_stands(stored: StoredTask, user: Any, files: Any = None) -> tuple[TaskAdmin, Task]:
    page, task = page_and_task(stored)
    request = HttpRequest()
    request.user = user
    record = page.task_record(request, stored.record_id)
    if stored.record_id and not (record and task.applies_to(record)):
        raise BillingError(DOES_NOT_APPLY)
    sealed = stored.typed.keys() & task.secret_fields
    secrets = {name: [unseal(stored.typed[name][0]).get(name, "")] for name in sealed}
    form = task(user, record, MultiValueDict(stored.typed | secrets), files)
    if not form.is_valid():
        raise form_error(form)
    return page, form
