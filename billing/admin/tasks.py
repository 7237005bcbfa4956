"""A clerk's task: a button on a record or a list, a short form, and one call into billing."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import Any, ClassVar, cast
from uuid import uuid4

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.helpers import AdminForm
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing import clock
from billing.admin.base import admin_url, page_context
from billing.payments.models import REASON_LENGTH
from billing.rules.errors import BillingError
from billing.submissions.models import is_first_submission
from billing.tables import cells
from billing.tables.fields import CellField
from billing.wording import describe

Facts = Iterable[tuple[StrOrPromise, object]]


def reason_field(label: StrOrPromise = _("Reason")) -> CellField:
    wide = forms.TextInput({"class": "vLargeTextField"})
    return CellField(cells.text(REASON_LENGTH), label=label, widget=wide)


def yen_field(label: StrOrPromise = _("Amount (yen)"), *, low: int = 1, **kwargs: Any) -> CellField:
    return CellField(cells.whole(low, 10**10), label=label, **kwargs)


class Task(forms.Form):
    slug: ClassVar[str]
    title: ClassVar[StrOrPromise]
    explanation: ClassVar[StrOrPromise] = ""
    permission: ClassVar[str]
    group: ClassVar[StrOrPromise] = ""  # a heading for its row of buttons
    commits_as_it_goes: ClassVar[bool] = False  # then it must be safe to repeat by itself
    removes_record: ClassVar[bool] = False

    key = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)

    def __init__(self, request: HttpRequest, record: Any) -> None:
        posted = (request.POST, request.FILES) if request.method == "POST" else (None, None)
        super().__init__(*posted, **self.form_arguments(record))
        self.request, self.record, self.today = request, record, clock.today()
        self.prepare()

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return True

    def form_arguments(self, record: Any) -> dict[str, Any]:
        """For a form that the task is mixed with."""
        return {}

    def prepare(self) -> None:
        """Fill in choices and first values from the record."""

    def facts(self) -> Facts:
        """What the clerk should see beside the form."""
        return ()

    def preview(self) -> str:
        """If not empty, the clerk must read this and submit again."""
        return ""

    def perform(self) -> StrOrPromise:
        """Do it, and say what was done. A `BillingError` shows the form again."""
        raise NotImplementedError


class TaskAdmin(admin.ModelAdmin[Any]):
    tasks: ClassVar[Sequence[type[Task]]] = ()
    list_tasks: ClassVar[Sequence[type[Task]]] = ()
    list_links: ClassVar[Sequence[tuple[str, StrOrPromise]]] = ()

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.task_view)
        return [
            *(path(f"{task.slug}/", view, {"task": task}) for task in self.list_tasks),
            *(path(f"<int:pk>/{task.slug}/", view, {"task": task}) for task in self.tasks),
            *super().get_urls(),
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        tasks = [task for task in self.list_tasks if request.user.has_perm(task.permission)]
        return super().changelist_view(
            request, {**(extra_context or {}), "tasks": [*_links(tasks), *self.list_links]}
        )

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if record := context["original"]:
            allowed = (task for task in self.tasks if request.user.has_perm(task.permission))
            context["tasks"] = [
                {"slug": task.slug, "title": task.title, "group": str(task.group)}
                for task in allowed
                if task.applies_to(record)
            ]
        return super().render_change_form(request, context, *args, **kwargs)

    def task_view(
        self, request: HttpRequest, task: type[Task], pk: int | None = None
    ) -> HttpResponse:
        if not (request.user.has_perm(task.permission) and self.has_view_permission(request)):
            raise PermissionDenied
        record = None if pk is None else self.get_object(request, str(pk))
        if pk is not None and record is None:
            raise Http404
        form, preview = task(request, record), ""
        try:
            if form.is_valid():
                preview = form.preview()
                if preview == request.POST.get("previewed", ""):
                    self._perform(request, form)
                    return redirect(
                        "../change/"
                        if record and not task.removes_record
                        else admin_url(self.model, "changelist")
                    )
        except BillingError as error:
            form.add_error(None, describe(error))
        fieldsets: Any = [(None, {"fields": [field.name for field in form.visible_fields()]})]
        context = {
            **page_context(self, request, str(task.title)),
            "record": record,
            "form": form,
            "fieldsets": AdminForm(cast(Any, form), fieldsets, {}),
            "preview": preview,
            "media": self.media + form.media,
        }
        return TemplateResponse(request, "admin/billing/task.html", context)

    def _perform(self, request: HttpRequest, form: Task) -> None:
        with nullcontext() if form.commits_as_it_goes else transaction.atomic():
            if not (form.commits_as_it_goes or is_first_submission(form.cleaned_data["key"])):
                messages.warning(request, _("That form was submitted already, and counts once."))
                return
            done = form.perform()
            if form.record:
                reason = form.cleaned_data.get("reason", "")
                self.log_change(request, form.record, f"{done} {reason}".strip())
        messages.success(request, done)


def _links(tasks: Iterable[type[Task]]) -> list[tuple[str, StrOrPromise]]:
    return [(task.slug, task.title) for task in tasks]
