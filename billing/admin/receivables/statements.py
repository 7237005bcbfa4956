"""Importing a bank statement, and the page on which its lines add up to the file."""

from contextlib import ExitStack
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.template.response import TemplateResponse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.receivables.statement_lines import told
from billing.admin.toolkit.base import ReadOnly, admin_url, page_context
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts
from billing.admin.toolkit.uploads import ROWS_SHOWN, ImportFile, Preview
from billing.collecting.transfers.formats.layouts import UnknownLayoutError
from billing.collecting.transfers.importer import import_statement
from billing.collecting.transfers.models import BankStatement, StatementLayout
from billing.collecting.transfers.states import State, states_of
from billing.documents.figures import figure
from billing.toolkit.tables.importing import Outcome
from billing.toolkit.tables.reader import Row
from billing.toolkit.wording import describe

LINES_A_PAGE = 100


class ImportStatement(ImportFile):
    slug, title, permission = (
        "import-statement",
        _("Import a bank statement"),
        "billing.add_payment",
    )
    explanation = _("A Zengin file of type 01 or 03, or the bank's CSV. You see a preview first.")
    commits_as_it_goes = True  # payers are looked for outside the transaction

    def prepare(self) -> None:
        self.fields["file"].label = _("Statement file")

    def facts(self) -> Facts:
        return ()

    def perform(self) -> StrOrPromise:
        try:
            return super().perform()
        except UnknownLayoutError as error:
            facts = {"headings": error.layout.headings, "examples": error.layout.examples}
            layouts = StatementLayout.objects
            layout, _new = layouts.update_or_create(
                signature=error.layout.signature, defaults=facts
            )
            self.leads_to = f"{admin_url(layout, 'changelist')}{layout.pk}/columns/"
            then = _("Nothing is stored. Open its layout, and say once which column is which.")
            return f"{describe(error.cause)} {then}"

    def get_ready(self, cleanup: ExitStack) -> None:
        """It is no table, and `import_statement` reads it."""

    def take(self, upload: Any, **how: bool) -> Outcome:
        outcome = self._outcome = import_statement(
            upload.file, upload.name, self.today, self.note, **how
        )
        outcome.unchanged = sum(bool(line.repeats_id) for line in outcome.lines)
        outcome.added = len(outcome.lines) - outcome.unchanged
        if outcome.statement:
            self.leads_to = admin_url(outcome.statement, "change", outcome.statement.pk)
        return outcome

    def is_worth_storing(self, outcome: Outcome) -> bool:
        return self._outcome.is_new

    def first_rows(self, upload: Any, refused: set[int]) -> Preview:
        headings = [_("Paid on"), _("Amount (yen)"), _("payer's name"), _("bank's remark")]
        return headings, [
            Row(e.row, {"day": e.paid_on, "yen": figure(e.amount), "by": e.payer, "as": e.remark})
            for e in self._outcome.lines[:ROWS_SHOWN]
        ]


@admin.register(BankStatement)
class BankStatementAdmin(ReadOnly, TaskAdmin):
    list_tasks = (ImportStatement,)
    list_display = ("file", "imported_on", "first_day", "last_day", "line_count", "came", "went")

    @admin.display(description=_("file"))
    def file(self, statement: BankStatement) -> str:
        return str(statement)

    @admin.display(description=_("money in"))
    def came(self, statement: BankStatement) -> str:
        return figure(statement.total_in)

    @admin.display(description=_("money out"))
    def went(self, statement: BankStatement) -> str:
        return figure(statement.total_out)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        statement = get_object_or_404(BankStatement, pk=object_id if object_id.isdecimal() else 0)
        lines = [*statement.lines.defer("others").order_by("row")]
        judged = [*zip(lines, states_of(lines), strict=True)]
        by_state = {s: [line.amount for line, status in judged if status.state is s] for s in State}
        wanted = request.GET.get("state", "")
        shown = [each for each in judged if wanted in ("", each[1].state)]
        page = Paginator(shown, LINES_A_PAGE).get_page(request.GET.get("page"))
        context = {
            **page_context(self, request, str(statement)),
            "statement": statement,
            "states": [(state, *_totals(amounts)) for state, amounts in by_state.items()],
            "totals": _totals([line.amount for line in lines]),
            "wanted": wanted,
            "page": page,
            "lines": [(line, status.state, told(status)) for line, status in page.object_list],
        }
        return TemplateResponse(request, "admin/billing/statement.html", context)


def _totals(amounts: list[int]) -> tuple[int, int, int]:
    """Return their count, the money in and the money out."""
    return len(amounts), sum(max(a, 0) for a in amounts), -sum(min(a, 0) for a in amounts)
