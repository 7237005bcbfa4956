"""The reports' pages, and their CSV."""

from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import csv_response
from billing.office.books import reports
from billing.rules.basics.dates import month_of
from billing.toolkit import clock
from billing.toolkit.tables.fields import day_field

PERMISSION = "billing.view_ledgerentry"


class Page(NamedTuple):
    title: StrOrPromise
    make: Callable[[date, date], reports.Report]
    is_for_one_day: bool = False


REPORTS = {
    "sales": Page(_("Sales and tax"), reports.sales),
    "receivables": Page(_("Receivables by age"), reports.receivables, is_for_one_day=True),
    "collections": Page(_("Collections by method"), reports.collections),
    "journal": Page(_("Journal"), reports.journal),
}


class RangeForm(forms.Form):
    since = day_field(_("From"))
    until = day_field(_("To"))

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("since", date.min) > values.get("until", date.max):
            raise forms.ValidationError(_("The range ends before it starts."))
        return values


def report(request: HttpRequest, name: str) -> HttpResponseBase:
    if not request.user.has_perm(PERMISSION):
        raise PermissionDenied
    if name not in REPORTS:
        raise Http404
    page, today = REPORTS[name], clock.today()
    form = RangeForm({"since": str(month_of(today, -1)), "until": str(today), **request.GET.dict()})
    if page.is_for_one_day:
        del form.fields["since"]
        form.fields["until"].label = _("As at")
    context = {**admin.site.each_context(request), "title": page.title, "form": form}
    if form.is_valid():
        until = form.cleaned_data["until"]
        made = page.make(form.cleaned_data.get("since", until), until)
        if "csv" in request.GET:
            return csv_response(f"{name}-{until}.csv", made.headings, made.rows)
        width = len(made.labels)
        context |= {"report": made, "rows": [(row[:width], row[width:]) for row in made.rows]}
    return TemplateResponse(request, "admin/report.html", context)
