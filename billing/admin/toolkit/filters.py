"""Filters for the side of a list."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.rules.errors import BillingError
from billing.toolkit.tables.cells import Parser
from billing.toolkit.wording import describe


def open_filter(
    is_open: Q, open_label: StrOrPromise = _("Open"), closed_label: StrOrPromise = _("Resolved")
) -> type[admin.SimpleListFilter]:
    """A list that shows what is waiting, until the clerk asks for the rest."""

    class OpenFilter(admin.SimpleListFilter):
        title = _("status")
        parameter_name = "show"

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
            return [("resolved", closed_label), ("all", _("All"))]

        def value(self) -> str | None:
            """Whoever picks one status wants it, open or not."""
            return super().value() or ("all" if "status__exact" in self.request.GET else None)

        def choices(self, changelist: Any) -> Iterator[Any]:
            default, *others = super().choices(changelist)
            yield from [{**default, "display": open_label}, *others]

        def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
            if self.value() == "all":
                return queryset
            return queryset.exclude(is_open) if self.value() else queryset.filter(is_open)

    return OpenFilter


def range_filter(
    name: str, label: StrOrPromise, parse: Parser[Any], input_type: str = "text"
) -> type[admin.ListFilter]:
    """From one value to another, both included. Either may be left out."""
    lookups = {f"{name}_from": f"{name}__gte", f"{name}_to": f"{name}__lte"}

    class RangeFilter(admin.ListFilter):
        title, template = label, "admin/billing/range_filter.html"

        def __init__(self, request: HttpRequest, params: Any, model: Any, model_admin: Any) -> None:
            super().__init__(request, params, model, model_admin)
            self.typed = {key: params.pop(key, [""])[-1].strip() for key in lookups}
            self.others = [(k, v) for k, v in request.GET.items() if k not in (*lookups, "p")]

        def has_output(self) -> bool:
            return True

        def expected_parameters(self) -> list[str | None]:
            return [*lookups]

        def choices(self, changelist: Any) -> Iterator[Any]:
            for (key, value), end in zip(self.typed.items(), (_("From"), _("To")), strict=True):
                yield {"name": key, "value": value, "label": end, "type": input_type}

        def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
            try:
                return queryset.filter(**{lookups[k]: parse(v) for k, v in self.typed.items() if v})
            except BillingError as error:
                messages.error(request, describe(error))
                return queryset.none()

    return RangeFilter
