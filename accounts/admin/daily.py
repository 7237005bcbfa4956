"""The list of background jobs gains the work that belongs to no one record."""

from django.contrib import admin
from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts.daily import run_daily
from billing.admin.office import jobs
from billing.admin.toolkit.tasks import Task
from billing.office.control.models import Job
from billing.toolkit.background import has_workers


class DoDailyWork(Task):
    slug, title, permission = "daily", _("Do today's work"), "billing.add_billrun"
    explanation = _(
        "Procedures, the bill run, cards, reminders, deposits, points, mail and the print batch. "
        "Import today's payments first. It is safe to repeat."
    )
    runs_in_background = commits_as_it_goes = True

    def perform(self) -> StrOrPromise:
        steps = []
        for done in run_daily(self.today, on_workers=has_workers()):
            steps.append(done)
            self.pulse.advance(1)
        self.warnings += [f"{each.step}: {each.summary}" for each in steps if each.has_failed]
        self.report = render_to_string("admin/billing/daily.html", {"steps": steps})
        return _("Today's work is done.") if not self.warnings else _("Some steps failed.")


admin.site.unregister(Job)


@admin.register(Job)
class JobAdmin(jobs.JobAdmin):
    list_tasks = (DoDailyWork,)
