"""Bringing to today what was dated ahead by mistake."""

from django.contrib import admin
from django.db.models import Count, Max, Sum
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import ReadOnly, link_to
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.contracts.company.models import Company
from billing.documents.figures import figure
from billing.invoicing.reissues import Reissue
from billing.office.misdated import finding
from billing.office.misdated.mending import being_collected, mend_all
from billing.rules.errors import BillingError
from billing.toolkit import background, clock
from billing.toolkit.restores import require_resumed
from billing.toolkit.wording import describe


def _dated_ahead() -> Facts:
    today = clock.today()
    yield _("today, by this computer's clock"), date_format(today)
    yield _("customers with records dated after today"), figure(len(finding.customers(today)))
    for label, records, day in (
        (_("invoices"), finding.invoices(today), "issued_on"),
        (_("payments"), finding.payments(today), "day"),
        (_("reminders and other notices"), finding.notices(today), "day"),
    ):
        found = records.aggregate(count=Count("pk"), last=Max(day))
        if found["count"]:
            values = {"count": figure(found["count"]), "day": date_format(found["last"])}
            yield label, _("%(count)s, dated up to %(day)s") % values
    if waiting := being_collected(finding.invoices(today)).count():
        yield _("invoices that must wait for a debit's or a card's result"), figure(waiting)


class BringToToday(Task):
    slug, title, permission = "mend", _("Bring them to today"), "billing.add_invoice"
    explanation = _(
        "Each invoice is cancelled on its own date, and issued again today for the same amount, "
        "with at least 14 days to pay. Payments are booked today. Reminders and cut-off notices "
        "are withdrawn, with their fees. Customers who had any of these are told."
    )

    reason = reason_field()

    def facts(self) -> Facts:
        return _dated_ahead()

    def stakes(self) -> BillingError:
        if not (customers := finding.customers(self.today)):
            raise BillingError(gettext_noop("Nothing is dated after today."))
        found = finding.invoices(self.today).aggregate(
            count=Count("pk"), yen=Sum("total", default=0)
        )
        message = gettext_noop(
            "Bring the records of %(customers)s customers to today. "
            "Invoices to issue again: %(count)s, for %(yen)s yen."
        )
        figures = {name: f"{value:,}" for name, value in found.items()}
        return BillingError(message, customers=f"{len(customers):,}", **figures)

    def preview(self) -> str:
        return describe(self.stakes())

    def perform(self) -> StrOrPromise:
        Company.issuer()
        require_resumed()
        background.start(mend_all)
        return _("Started. The list of mistyped dates shows what is left.")


@admin.register(Reissue)
class ReissueAdmin(ReadOnly, TaskAdmin):
    list_display = ("misdated", "dated", "cancelled_by", "issued_again_as")
    list_display_links = None
    list_select_related = ("wrong", "cancellation", "replacement")
    list_tasks = (BringToToday,)

    def list_facts(self) -> Facts:
        return [*_dated_ahead()]

    @admin.display(description=_("misdated invoice"))
    def misdated(self, reissue: Reissue) -> str:
        return link_to(reissue.wrong)

    @admin.display(description=_("issued on"))
    def dated(self, reissue: Reissue) -> str:
        return date_format(reissue.wrong.issued_on)

    @admin.display(description=_("cancelled by"))
    def cancelled_by(self, reissue: Reissue) -> str:
        return link_to(reissue.cancellation)

    @admin.display(description=_("issued again as"))
    def issued_again_as(self, reissue: Reissue) -> str:
        return link_to(reissue.replacement) if reissue.replacement else "-"
