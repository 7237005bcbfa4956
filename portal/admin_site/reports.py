"""The reports' pages, and their files."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.translation import gettext_lazy as _

from billing.admin.toolkit.base import csv_response, xlsx_response
from billing.office.books.reports import REPORTS
from billing.receivables.ledger.months import first_open_day
from billing.rules.basics.dates import month_of
from billing.tariffs.names import plan_names
from billing.toolkit import clock
from billing.toolkit.tables.fields import day_field

PERMISSION = "billing.view_ledgerentry"
ROWS_SHOWN = 500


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
        for format, response in (("csv", csv_response), ("xlsx", xlsx_response)):
            if format in request.GET:
                return response(f"{name}-{until}.{format}", [*made.columns.values()], made.rows)
        width, names = len(made.labels), plan_names() if "plan" in made.labels else {}
        excerpt = made.excerpt(ROWS_SHOWN)
        context |= {
            "report": made,
            "excerpt": excerpt,
            "rows": [
                ([names.get(each, each) for each in row[:width]], row[width:])
                for row in excerpt.first
            ],
            "is_closed": until < first_open_day(),
        }
    return TemplateResponse(request, "admin/report.html", context)
