"""Saying which column of a bank's download is which."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import ReadOnly, admin_url
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Task
from billing.collecting.transfers.formats import layouts
from billing.collecting.transfers.models import BankStatement, StatementLayout
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField
from billing.toolkit.wording import describe

ROLES: dict[str, StrOrPromise] = {
    "": _("Not used"),
    "date": _("Day of booking"),
    "value_day": _("Value day"),
    "in": _("Amount coming in"),
    "out": _("Amount going out"),
    "signed": _("Amount, negative if going out"),
    "amount": _("Amount, with its direction in another column"),
    "direction": _("Direction: in or out"),
    "balance": _("Balance after the line"),
    "payer": _("Payer's name"),
    "remark": _("Bank's remark"),
    "code": _("Payer's code or virtual account"),
    "account": _("Our account"),
    "number": _("Bank's number for the line"),
    "state": _("Mark of a cancellation (取消)"),
    "year": _("The year alone"),
    "month": _("The month alone"),
    "day": _("The day of the month alone"),
}


def _words_field(label: StrOrPromise) -> CellField:
    hint = _("Only with a column of directions. Separate several by spaces.")
    return CellField(
        lambda cell: cells.text(120)(cells.plain(cell)),
        "",
        label=label,
        required=False,
        help_text=hint,
    )


class NameColumns(Task):
    slug, title, permission = "columns", _("Say which column is which"), "billing.add_payment"
    explanation = _("Every file with these headings is then read in this way.")
    explains_itself = True

    words_in = _words_field(_("Words for money in"))
    words_out = _words_field(_("Words for money out"))

    def prepare(self) -> None:
        layout = self.record
        self._columns = [f"column_{at}" for at in range(len(layout.headings))]
        roles = layout.roles or layouts.usual_roles(layout.headings)
        for at, (name, heading) in enumerate(zip(self._columns, layout.headings, strict=True)):
            examples = " / ".join(row[at] for row in layout.examples if row[at : at + 1] > [""])
            self.fields[name] = forms.ChoiceField(
                choices=[*ROLES.items()],
                label=heading or str(at + 1),
                initial="payer" if roles[at] == "details" else roles[at],
                required=False,
                help_text=format_html("{}", examples),
            )
        self.order_fields(self._columns)
        self.initial.update(words_in=layout.words_in, words_out=layout.words_out)

    def clean(self) -> Any:
        said = self.cleaned_data
        self._roles = [said.get(name, "") for name in self._columns]
        coming, going = ({*said.get(name, "").split()} for name in ("words_in", "words_out"))
        if lack := layouts.what_it_lacks(self._roles):
            raise forms.ValidationError(describe(lack))
        if not {"payer", "code"} & {*self._roles}:
            raise forms.ValidationError(_("Say which column names the payer."))
        if "amount" in self._roles and not ("direction" in self._roles and coming):
            raise forms.ValidationError(
                _("Say which column gives the direction, and its word for money in.")
            )
        if coming & going:
            raise forms.ValidationError(_("One word cannot mean both directions."))
        return said

    def perform(self) -> StrOrPromise:
        StatementLayout.objects.filter(pk=self.record.pk).update(
            roles=self._roles,
            examples=[],
            words_in=self.cleaned_data["words_in"],
            words_out=self.cleaned_data["words_out"],
        )
        self.leads_to = f"{admin_url(BankStatement, 'changelist')}import-statement/"
        return _("The layout is remembered. Now choose the file again.")


@admin.register(StatementLayout)
class StatementLayoutAdmin(ReadOnly, TaskAdmin):
    list_display = ("name", "columns")
    fields = ("columns",)
    tasks = (NameColumns,)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("billing.delete_statementlayout")

    @admin.display(description=_("statement layout"))
    def name(self, layout: StatementLayout) -> str:
        return str(layout)

    @admin.display(description=_("columns"))
    def columns(self, layout: StatementLayout) -> str:
        pairs = zip(layout.headings, layout.roles, strict=False)
        used = ((heading, ROLES[role]) for heading, role in pairs if role)
        return format_html_join("", "<div>{}: {}</div>", used) or str(_("Waiting for staff"))
