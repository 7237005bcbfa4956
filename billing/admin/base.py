from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Model, Q, QuerySet
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.rules.errors import BillingError
from billing.tables.writer import Value, csv_lines
from billing.wording import describe

CUSTOMER_SEARCH = ("customer__number", "customer__name", "customer__name_kana")
CONTRACT_SEARCH = ("contract__supply_point", *(f"contract__{name}" for name in CUSTOMER_SEARCH))


class ReadOnly:
    """Nobody, superusers included, adds, edits or deletes these by hand."""

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class DownloadAdmin(admin.ModelAdmin[Any]):
    """For records that stand for a file. Put `download` among the fields."""

    download_permission = ""  # beyond that of viewing

    def file_response(self, record: Any) -> HttpResponseBase:
        raise NotImplementedError

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.download_view)
        name = f"{self.opts.app_label}_{self.opts.model_name}_download"
        return [path("<int:pk>/download/", view, name=name), *super().get_urls()]

    def download_view(self, request: HttpRequest, pk: int) -> Any:
        needed = self.download_permission
        if not self.has_view_permission(request) or (needed and not request.user.has_perm(needed)):
            raise PermissionDenied
        try:
            return self.file_response(get_object_or_404(self.model, pk=pk))
        except BillingError as error:
            messages.error(request, describe(error))
            return redirect("../change/")

    @admin.display(description=_("file"))
    def download(self, record: Model) -> str:
        url = admin_url(record, "download", record.pk)
        return link(url, _("Download"))


def open_filter(
    is_open: Q, open_label: StrOrPromise = _("Open"), closed_label: StrOrPromise = _("Resolved")
) -> type[admin.SimpleListFilter]:
    """A list that shows what is waiting, until the clerk asks for the rest."""

    class OpenFilter(admin.SimpleListFilter):
        title = _("status")
        parameter_name = "status"

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
            return [("resolved", closed_label)]

        def choices(self, changelist: Any) -> Iterator[Any]:
            default, *others = super().choices(changelist)
            yield from [{**default, "display": open_label}, *others]

        def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
            return queryset.exclude(is_open) if self.value() else queryset.filter(is_open)

    return OpenFilter


def act_on_each(
    model_admin: admin.ModelAdmin[Any],
    request: HttpRequest,
    records: Iterable[Any],
    act: Callable[[Any], object],
    logged_as: StrOrPromise,
) -> None:
    done = 0
    for record in records:
        try:
            act(record)
        except BillingError as error:
            messages.error(request, f"{record}: {describe(error)}")
        else:
            model_admin.log_change(request, record, str(logged_as))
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
