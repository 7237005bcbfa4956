from django.contrib import admin
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import ReadOnly
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Task, reason_field
from billing.office import closing
from billing.receivables.ledger.months import ClosedMonth
from billing.rules.basics.dates import month_of
from billing.rules.errors import BillingError
from billing.toolkit.tables import dates
from billing.toolkit.tables.fields import CellField

FAULTS_SHOWN = 20


class CloseMonth(Task):
    slug, title, permission = "close", _("Close a month"), "billing.add_closedmonth"
    explanation = _(
        "It checks the books, then closes this month and all before it. Their reports never change "
        "again. Money that turns up later still counts from its own day, but is posted in the "
        "first open month."
    )
    runs_in_background = commits_as_it_goes = True

    month = CellField(dates.month, label=_("Month"))

    def prepare(self) -> None:
        self.initial["month"] = f"{month_of(self.today, -1):%Y-%m}"

    def perform(self) -> StrOrPromise:
        closed = closing.close_months(self.cleaned_data["month"], self.today, self._warn)
        if not closed:
            raise BillingError(gettext_noop("This month is closed already."))
        return _("Closed: %(months)s.") % {"months": ", ".join(map(str, closed))}

    def _warn(self, fault: str) -> None:
        if len(self.warnings) < FAULTS_SHOWN:
            self.warnings.append(fault)


class ReopenMonth(Task):
    slug, title, permission = "reopen", _("Reopen this month"), "billing.delete_closedmonth"
    explanation = _("Its reports can then change. Tell whoever has them, and close it again soon.")
    removes_record = True

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: ClosedMonth) -> bool:
        return closing.is_last_closed(record)

    def stakes(self) -> BillingError:
        return BillingError(gettext_noop("Reopen %(month)s"), month=self.record)

    def perform(self) -> StrOrPromise:
        closing.reopen(self.record)
        return _("Reopened %(month)s.") % {"month": self.record}


@admin.register(ClosedMonth)
class ClosedMonthAdmin(ReadOnly, TaskAdmin):
    list_display = fields = ("month", "closed_on")
    ordering = ("-last_day",)
    list_tasks = (CloseMonth,)
    tasks = (ReopenMonth,)

    @admin.display(description=_("Month"), ordering="last_day")
    def month(self, closed: ClosedMonth) -> str:
        return str(closed)
