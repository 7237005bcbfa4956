"""Importing a file from the admin: upload, look at the preview, then confirm."""

import uuid
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import islice
from typing import Any, ClassVar

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin.base import page_context
from billing.tables.errors import FileError, Problem
from billing.tables.importing import Importer, Outcome, import_table
from billing.tables.reader import Row, Table
from billing.wording import describe

FOLDER = "uploads"
KEPT_FOR = timedelta(days=1)
PROBLEMS_SHOWN, ROWS_SHOWN = 500, 10


class UploadForm(forms.Form):
    file = forms.FileField(label=gettext_lazy("CSV, TSV or xlsx file"))


@dataclass
class Preview:
    token: str
    name: str
    outcome: Outcome = field(default_factory=Outcome)
    problems: list[Problem] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    @property
    def is_cut_short(self) -> bool:
        return len(self.problems) == PROBLEMS_SHOWN

    def report(self, problem: Problem) -> None:
        if not self.is_cut_short:
            self.problems.append(problem)


class ImportingAdmin(admin.ModelAdmin[Any]):
    importer: ClassVar[type[Importer]]

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.import_view)
        name = f"billing_{self.opts.model_name}_import"
        return [path("import/", view, name=name), *super().get_urls()]

    def may_import(self, request: HttpRequest) -> bool:
        return request.user.has_perm(f"billing.add_{self.opts.model_name}")

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        context = {**(extra_context or {}), "may_import": self.may_import(request)}
        return super().changelist_view(request, context)

    def import_view(self, request: HttpRequest) -> HttpResponse:
        if not self.may_import(request):
            raise PermissionDenied
        if "token" in request.POST:
            return self._confirm(request)
        form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
        preview = None
        if form.is_valid():
            try:
                preview = self._keep_and_preview(request, form.cleaned_data["file"])
            except FileError as error:
                form.add_error("file", describe(error))
        return self._page(request, form, preview)

    def _keep_and_preview(self, request: HttpRequest, upload: Any) -> Preview:
        _delete_abandoned_uploads()
        preview = Preview(uuid.uuid4().hex, upload.name)
        file = upload.file
        preview.outcome = import_table(self.importer(), file, preview.report, dry_run=True)
        with closing(
            Table(file, self.importer.columns, self.importer.layout).rows(lambda problem: None)
        ) as rows:
            refused = {problem.row for problem in preview.problems}
            preview.rows = [row for row in islice(rows, ROWS_SHOWN) if row.number not in refused]
        default_storage.save(f"{FOLDER}/{preview.token}", upload)
        request.session[self._session_key(preview.token)] = preview.name
        return preview

    def _confirm(self, request: HttpRequest) -> HttpResponse:
        token = request.POST["token"]
        name, stored = request.session.get(self._session_key(token)), f"{FOLDER}/{token}"
        if name is None or not default_storage.exists(stored):
            messages.error(request, _("That upload was imported already, or has expired."))
            return redirect(request.path)
        preview = Preview(token, name)
        with default_storage.open(stored) as kept:
            preview.outcome = outcome = import_table(
                self.importer(),
                kept,
                preview.report,
                skip_bad_rows="skip_bad_rows" in request.POST,
            )
        if not outcome.stored:
            return self._page(request, UploadForm(), preview)
        default_storage.delete(stored)
        del request.session[self._session_key(token)]
        summary = _(
            "Imported %(name)s: %(added)s added, %(unchanged)s unchanged, %(bad_rows)s skipped."
        )
        messages.success(request, summary % {"name": name, **vars(outcome)})
        for remark in outcome.remarks:
            messages.warning(request, remark)
        return redirect(f"admin:billing_{self.opts.model_name}_changelist")

    def _session_key(self, token: str) -> str:
        return f"upload {self.opts.model_name} {token}"

    def _page(
        self, request: HttpRequest, form: UploadForm, preview: Preview | None
    ) -> HttpResponse:
        title = _("Import %(records)s") % {"records": self.opts.verbose_name_plural}
        context = {"form": form, "preview": preview, "columns": self.importer.columns}
        return TemplateResponse(
            request, "admin/billing/import.html", page_context(self, request, title) | context
        )


def _delete_abandoned_uploads() -> None:
    with suppress(FileNotFoundError):
        for name in default_storage.listdir(FOLDER)[1]:
            if default_storage.get_modified_time(f"{FOLDER}/{name}") < timezone.now() - KEPT_FOR:
                default_storage.delete(f"{FOLDER}/{name}")
