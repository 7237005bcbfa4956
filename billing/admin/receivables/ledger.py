from itertools import islice

from django.apps import apps
from django.contrib import admin
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import ReadOnly, link_to
from billing.admin.toolkit.filters import range_filter
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Task
from billing.office.books.account_checks import accounts_to_put_right
from billing.office.books.checks import CHECKS
from billing.office.misdated import finding as misdated
from billing.receivables.ledger.models import LedgerEntry
from billing.rules.errors import BillingError
from billing.toolkit.tables import dates

FAULTS_SHOWN = 20  # of each check


class CheckBooks(Task):
    slug, title, permission = "check", _("Check the books"), "billing.view_ledgerentry"
    explanation = _(
        "Numbers, totals, tax, periods, the ledger, money and stored PDFs. It changes nothing."
    )
    runs_in_background = commits_as_it_goes = True

    def perform(self) -> StrOrPromise:
        self.pulse.total = len(CHECKS)
        for check in CHECKS:
            self.warnings += islice(check(), FAULTS_SHOWN)
            self.pulse.advance(1)
        if self.warnings:
            raise BillingError(gettext_noop("The books are not in order."))
        self.warnings += misdated.warnings(self.today)
        self.warnings += islice(accounts_to_put_right(), FAULTS_SHOWN)
        return _("The books are in order.")


@admin.register(LedgerEntry)
class LedgerEntryAdmin(ReadOnly, TaskAdmin):
    list_tasks = (CheckBooks,)
    list_display = fields = ("day", "posted_on", "debit", "credit", "amount", "customer", "cause")
    list_filter = (
        range_filter("day", _("date"), dates.day, "date"),
        range_filter("posted_on", _("posted on"), dates.day, "date"),
        "debit",
        "credit",
    )
    list_select_related = ("customer", "invoice")
    customer_path = "customer"

    @admin.display(description=_("event"))
    def cause(self, entry: LedgerEntry) -> str:
        if entry.invoice:
            return link_to(entry.invoice)
        return f"{apps.get_model('billing', entry.event)._meta.verbose_name} {entry.event_id}"
