"""Comparing the old system's bills with ours."""

from base64 import b64encode

from django import forms
from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.tasks import Facts, Task
from billing.admin.toolkit.uploads import PROBLEMS_SHOWN, column_facts
from billing.issuing.run import parallel
from billing.rules.errors import BillingError
from billing.rules.invoicing.causes import Cause
from billing.toolkit.tables.errors import Problem
from billing.toolkit.tables.importing import import_table
from billing.toolkit.tables.writer import csv_lines

REASONS = {
    Cause.ROUNDING: _("Rounding"),
    Cause.DAYS: _("The days of the period"),
    Cause.TABLE: _("The choice of table"),
    Cause.RATE: _("The unit rate, or a cause that we did not find"),
    Cause.USAGE: _("The usage"),
    parallel.NO_CONTRACT: _("We have no such contract"),
    parallel.NOT_READ: _("We have no period that ends that day"),
    parallel.HELD: _("Held"),
}


class CompareBills(Task):
    slug, title, permission = "compare", _("Compare with the old system"), "billing.add_billrun"
    explanation = _("Give its gas charge for each period. Nothing is stored or issued.")
    runs_in_background = commits_as_it_goes = True  # it stores nothing

    file = forms.FileField(label=_("CSV, TSV or xlsx file"))

    def facts(self) -> Facts:
        return column_facts(parallel.Comparison.columns)

    def perform(self) -> StrOrPromise:
        comparison, problems = parallel.Comparison(self.today), list[Problem]()
        file = self.cleaned_data["file"].file
        outcome = import_table(
            comparison, file, problems.append, dry_run=True, on_checked=self.pulse.advance
        )
        self.warnings += map(str, problems[:PROBLEMS_SHOWN])
        found = comparison.differences
        if not (outcome.added or problems):
            raise BillingError(gettext_noop("The file has no rows to compare."))
        absent, rows = comparison.not_in_the_file(), []
        for each in found[:PROBLEMS_SHOWN]:
            rows.append((each, each.ours and each.ours - each.theirs, REASONS[each.reason]))
        context = {"rows": rows, "absent": absent[:PROBLEMS_SHOWN], "file": _as_file(found)}
        self.report = render_to_string("admin/billing/comparison.html", context)
        done = _("Compared: %(compared)s. Different: %(different)s. Not in the file: %(absent)s.")
        return done % {"compared": outcome.added, "different": len(found), "absent": len(absent)}


def _as_file(differences: list[parallel.Difference]) -> str:
    """In base64, as a job keeps only its page."""
    headings = (
        _("Supply point number"),
        _("reading day"),
        _("The old system"),
        _("This system"),
        _("Likely cause"),
        _("Our period, or why it is held"),
    )
    rows = (each._replace(reason=str(REASONS[each.reason])) for each in differences)
    return b64encode("".join(csv_lines([*map(str, headings)], rows)).encode()).decode()
