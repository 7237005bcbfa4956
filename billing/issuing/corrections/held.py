"""Judging held items again, and what staff can decide about one for the next bill run."""

from datetime import date

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import holders_of
from billing.invoicing.assessment import assess
from billing.invoicing.loading import load_dossiers
from billing.issuing.run.billrun import BATCH_CONTRACTS, contracts_to_bill
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import (
    REPORTS,
    hold_for,
    identity,
    open_run_holds,
    record_holds,
)
from billing.metering.models import Reading
from billing.rules.basics.dates import ONE_DAY
from billing.rules.errors import BillingError
from billing.rules.metering.readings import ReadingKind
from billing.tariffs.pricebook import PriceBook

ABOUT_A_READING = (Hold.Reason.READING, Hold.Reason.UNUSUAL_USAGE, Hold.Reason.OVERDUE_READING)


def judge_again(holds: QuerySet[Hold], today: date) -> None:
    """Close those whose cause is mended, and renew those whose cause has changed.

    More than a batch are left to the next bill run, which does the same.
    """
    held = [*(holds & open_run_holds())[: BATCH_CONTRACTS + 1]]
    if not held or len(held) > BATCH_CONTRACTS:
        return
    standing = {*map(identity, _holds_now([each.contract_id for each in held], today))}
    if changed := [each.contract_id for each in held if identity(each) not in standing]:
        with transaction.atomic():
            lock_customers(customer for _pk, customer in holders_of(changed))
            record_holds(changed, _holds_now(changed, today), today)


def _holds_now(contract_ids: list[int], today: date) -> list[Hold]:
    contracts = contracts_to_bill().filter(pk__among=contract_ids).select_related("customer")
    company, holds = Company.current(), []
    for dossier in load_dossiers(contracts, PriceBook()):
        if (found := assess(dossier, company, today)).problem:
            holds.append(hold_for(dossier.contract, found.problem, found.problem_day, today))
    return holds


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
    if hold.reason in reasons and hold.reason not in REPORTS:
        found = {identity(each) for each in _holds_now([hold.contract_id], today)}
        if identity(hold) not in found:
            raise BillingError(
                _("This item has been put right, or has changed. Look at the list again.")
            )
    still_open = Hold.objects.filter(pk=hold.pk, resolved_on=None, reason__in=reasons)
    if not still_open.update(resolved_on=today):
        raise BillingError(_("This action does not apply to this item."))
