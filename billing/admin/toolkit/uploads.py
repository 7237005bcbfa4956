"""Importing a file from the admin: it is checked in the background, and stored once confirmed."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar

from django import forms
from django.template.loader import render_to_string
from django.utils.text import capfirst
from django.utils.translation import gettext, gettext_lazy
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.tasks import Facts, Offer, Task
from billing.documents.figures import figure
from billing.toolkit.tables.errors import Problem
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Import, Importer, Outcome
from billing.toolkit.tables.reader import Row
from billing.toolkit.wording import reads_japanese

PROBLEMS_SHOWN, ROWS_SHOWN = 500, 10
Preview = tuple[Sequence[object], list[Row]]  # headings and rows


def column_facts(columns: Iterable[Column]) -> Facts:
    for column in columns:
        needed = gettext("Required") if column.is_needed else ""
        usual, *others = [column.name] * (not reads_japanese()) + column.headings.split()
        yield f"{usual} {needed}", "、".join(others)


class ImportFile(Task):
    slug, title = "import", gettext_lazy("Import a file")
    explanation = gettext_lazy("The columns may be in any order. You see a preview first.")
    runs_in_background = checks_first = True
    importer: ClassVar[type[Importer]]

    file = forms.FileField(label=gettext_lazy("CSV, TSV or xlsx file"))

    def heading(self, list_name: object) -> str:
        """Many lists have a button of the same name."""
        own = gettext("%(list)s: import a file") % {"list": capfirst(str(list_name))}
        return own if self.slug == ImportFile.slug else str(self.title)

    def facts(self) -> Facts:
        return column_facts(self.importer.columns)

    @cached_property
    def problems(self) -> list[Problem]:
        return []

    def note(self, problem: Problem) -> None:
        if len(self.problems) < PROBLEMS_SHOWN:
            self.problems.append(problem)

    def get_ready(self, cleanup: ExitStack) -> None:
        work = Import(self.importer(), self.cleaned_data["file"].file, self.note)
        self._work = cleanup.enter_context(closing(work))
        work.read(self._count_row)

    def perform(self) -> StrOrPromise:
        upload = self.cleaned_data["file"]
        outcome = self.take(
            upload,
            dry_run=self.confirmed is None,
            skip_bad_rows=bool(self.confirmed and self.confirmed["skip_bad_rows"]),
        )
        self.warnings += outcome.remarks
        counts = {
            name: figure(getattr(outcome, name)) for name in ("added", "unchanged", "bad_rows")
        }
        if outcome.stored:
            upload.seek(0)
            done = gettext(
                "Imported %(name)s: %(added)s added, %(unchanged)s unchanged, %(bad_rows)s skipped."
            )
            digest = hashlib.file_digest(upload.file, "sha256").hexdigest()[:12]
            return f"{done % {'name': upload.name, **counts}} (SHA-256 {digest})"
        self._show(outcome, self.problems, upload)
        checked = gettext(
            "%(name)s: nothing is stored yet. "
            "New rows: %(added)s. Stored already: %(unchanged)s. Bad rows: %(bad_rows)s."
        )
        return checked % {"name": upload.name, **counts}

    def take(self, upload: Any, **how: bool) -> Outcome:
        return self._work.finish(self.pulse.advance, **how)

    def is_worth_storing(self, outcome: Outcome) -> bool:
        return bool(outcome.added)

    def _count_row(self, count: int) -> None:
        self.pulse.total += count

    def _show(self, outcome: Outcome, problems: list[Problem], upload: Any) -> None:
        columns, rows = self.first_rows(upload, {problem.row for problem in problems})
        context = {
            "outcome": outcome,
            "problems": sorted(problems, key=lambda problem: problem.row),
            "is_cut_short": len(problems) == PROBLEMS_SHOWN,
            "columns": columns,
            "rows": rows,
        }
        self.report = render_to_string("admin/billing/import.html", context)
        if outcome.added and outcome.bad_rows:
            self.offer = Offer(gettext("Import only the good rows"), {"skip_bad_rows": True})
        elif not outcome.bad_rows and self.is_worth_storing(outcome):
            self.offer = Offer(gettext("Import these rows"), {"skip_bad_rows": False})

    def first_rows(self, upload: Any, refused: set[int]) -> Preview:
        table = self.importer().open(upload.file)
        with closing(table.rows(lambda problem: None)) as rows:
            first = [row for row in islice(rows, ROWS_SHOWN) if row.number not in refused]
        for row in first:  # the report is kept, and account numbers may not be
            if row.values.get("account_number"):
                row.values["account_number"] = f"****{row.values['account_number'][-3:]}"
        columns = [column for column in self.importer.columns if column.name not in table.left_out]
        return columns, [
            Row(r.number, {c.name: c.in_words(r.values[c.name]) for c in columns}) for r in first
        ]


def importing(importer: type[Importer], permission: str, **names: object) -> type[Task]:
    """A list with more than one import gives the others a `slug` and a `title`."""
    return type("Import", (ImportFile,), {"importer": importer, "permission": permission, **names})
