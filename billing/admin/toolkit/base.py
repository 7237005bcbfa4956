from collections.abc import Callable, Iterable, Sequence
from tempfile import TemporaryFile
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Model, QuerySet
from django.http import FileResponse, HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import NoReverseMatch, URLPattern, path, reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.audited import SAY_WHY, StaffAdmin, why
from billing.documents.figures import figure
from billing.rules.errors import BillingError
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.tables.writer import Value, csv_lines, write_xlsx
from billing.toolkit.wording import describe


class ReadOnly:
    """Nobody, superusers included, adds, edits or deletes these by hand."""

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class DownloadAdmin(StaffAdmin):
    """For records that stand for a file. Put `download` among the fields."""

    download_permission = ""  # beyond that of viewing

    def file_response(self, record: Any) -> HttpResponseBase:
        raise NotImplementedError

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.download_view)
        name = f"{self.opts.app_label}_{self.opts.model_name}_download"
        return [path("<int:pk>/download/", view, name=name), *super().get_urls()]

    def may_download(self, request: HttpRequest) -> bool:
        needed = self.download_permission
        return self.has_view_permission(request) and (not needed or request.user.has_perm(needed))

    def get_list_display(self, request: HttpRequest) -> Any:
        columns = super().get_list_display(request)
        return [name for name in columns if name != "download" or self.may_download(request)]

    def download_view(self, request: HttpRequest, pk: int) -> Any:
        if not self.may_download(request):
            raise PermissionDenied
        record = get_object_or_404(self.model, pk=pk)
        try:
            response = self.file_response(record)
        except BillingError as error:
            messages.error(request, describe(error))
            return redirect("../change/")
        self.audit(request.user, _("Downloaded"), record=record)
        return response

    @admin.display(description=_("file"))
    def download(self, record: Model) -> str:
        url = admin_url(record, "download", record.pk)
        return link(url, _("Download"))


def act_on_each(
    page: StaffAdmin,
    request: HttpRequest,
    records: Iterable[Any],
    act: Callable[[Any], object],
    logged_as: StrOrPromise,
) -> None:
    if not why(request):
        messages.error(request, SAY_WHY)
        return

    @retry_deadlocks
    @transaction.atomic
    def act_on(record: Any) -> None:
        record.refresh_from_db()
        before = page.snapshot(record)
        act(record)
        page.audit(request.user, logged_as, why(request), record, before)

    done = 0
    for record in records:
        try:
            act_on(record)
        except BillingError as error:
            messages.error(request, f"{record}: {describe(error)}")
        else:
            done += 1
    if done:
        messages.success(request, _("Done: %(count)s.") % {"count": done})


def csv_response(
    name: str, headings: Sequence[str], rows: Iterable[Sequence[Value]]
) -> StreamingHttpResponse:
    return StreamingHttpResponse(
        csv_lines(headings, rows),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


def xlsx_response(
    name: str, headings: Sequence[str], rows: Iterable[Sequence[Value]]
) -> StreamingHttpResponse:
    file = TemporaryFile()  # noqa: SIM115 (the response closes it)
    write_xlsx(file, headings, rows)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=name)


def link(url: str, text: object) -> SafeString:
    return format_html('<a href="{}">{}</a>', url, text)


def admin_url(model: type[Model] | Model, page: str, *arguments: object) -> str:
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{page}", args=arguments)


def link_to(record: Model) -> SafeString:
    return link(admin_url(record, "change", record.pk), record)


def page_context(
    model_admin: admin.ModelAdmin[Any], request: HttpRequest, title: str
) -> dict[str, Any]:
    return {
        **model_admin.admin_site.each_context(request),
        "opts": model_admin.opts,
        "title": title,
    }


def visible_to(request: HttpRequest, stored: QuerySet[Any]) -> QuerySet[Any]:
    """Stored tasks can name customers, so each is for those who could do it, and for auditors."""
    user: Any = request.user
    if user.has_perm("billing.view_auditentry"):
        return stored
    return stored.filter(permission__in=user.get_all_permissions())


def record_link(model: str, record_id: object, text: str) -> str:
    if record_id is None:
        return text
    try:
        return link(reverse(f"admin:{model.replace('.', '_')}_change", args=[record_id]), text)
    except NoReverseMatch:
        return text


@admin.display(description=_("amount"), ordering="amount")
def yen(record: Any) -> str:
    return figure(record.amount)
