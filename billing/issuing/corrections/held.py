"""What staff can decide about a held item. The next bill run acts on it."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.contracts.models import lock_customers
from billing.invoicing.loading import load_dossiers
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import REPORTS
from billing.metering.models import Reading
from billing.rules.basics.dates import ONE_DAY
from billing.rules.errors import BillingError
from billing.rules.metering.readings import ReadingKind
from billing.tariffs.pricebook import PriceBook

ABOUT_A_READING = (Hold.Reason.READING, Hold.Reason.UNUSUAL_USAGE, Hold.Reason.OVERDUE_READING)


def accept_usage(hold: Hold, today: date) -> None:
    _accept(hold, today, Hold.Reason.UNUSUAL_USAGE)


def accept_discrepancy(hold: Hold, today: date) -> None:
    """Kept apart from `accept_usage`, because a wrong rollover is a bill of a million yen."""
    _accept(hold, today, Hold.Reason.READING)


@transaction.atomic
def _accept(hold: Hold, today: date, reason: str) -> None:
    _resolve(hold, today, (reason,))
    hold.contract.readings.filter(day=hold.day).update(accepted=True)
    [dossier] = load_dossiers([hold.contract], PriceBook())
    problem = dossier.meter(date.max).problem
    if problem and problem.day == hold.day:
        raise problem


@transaction.atomic
def estimate_reading(hold: Hold, today: date) -> None:
    """Treat the meter as unread that day, so that the next real reading settles it."""
    _resolve(hold, today, ABOUT_A_READING)
    readings = hold.contract.readings
    if hold.reason != Hold.Reason.OVERDUE_READING:
        regular = readings.filter(
            day=hold.day, kind__in=(ReadingKind.REGULAR, ReadingKind.ESTIMATED)
        )
        if not regular.update(kind=ReadingKind.ABSENT, value=None):
            raise BillingError(_("Only a regular reading can be estimated. Fix this one."))
        return
    [dossier] = load_dossiers([hold.contract], PriceBook())
    metering = dossier.meter(date.max)
    if metering.problem or metering.next_start > date.fromisoformat(hold.values["last"]) + ONE_DAY:
        raise BillingError(_("A reading has come in since. The next bill run will use it."))
    Reading.objects.bulk_create(
        Reading(contract=hold.contract, day=hold.day, kind=ReadingKind.ABSENT, meter=meter)
        for meter in metering.meters
    )


@transaction.atomic
def dismiss(hold: Hold, today: date) -> None:
    """Close a report. Other held items close by themselves once their cause is gone."""
    _resolve(hold, today, REPORTS)


def _resolve(hold: Hold, today: date, reasons: tuple[str, ...]) -> None:
    lock_customers([hold.contract.customer_id])
    still_open = Hold.objects.filter(pk=hold.pk, resolved_on=None, reason__in=reasons)
    if not still_open.update(resolved_on=today):
        raise BillingError(_("This action does not apply to this item."))
