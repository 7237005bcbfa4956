"""Closing a month, so that its reports never change, and reopening the last one."""

from collections.abc import Callable, Iterable
from datetime import date

from django.db import transaction
from django.db.models import Min
from django.utils.translation import gettext_noop as _

from billing.contracts.models import Customer, Transfer
from billing.office.books.checks import CHECKS
from billing.office.books.finding import Check
from billing.office.books.standing import balances_on, deposits_on
from billing.receivables.ledger.models import LedgerEntry
from billing.receivables.ledger.months import (
    ClosedMonth,
    ClosingBalance,
    first_open_day,
    lock_months,
)
from billing.rules.basics.dates import ONE_DAY, end_of_month, month_of
from billing.rules.errors import BillingError
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.inserting import insert_rows


@retry_deadlocks
def close_months(
    month: date,
    today: date,
    on_fault: Callable[[str], object],
    checks: Iterable[Check] = CHECKS,
) -> list[ClosedMonth]:
    """That month and all before it. Returns those that were still open."""
    last_day = end_of_month(month)
    if last_day >= today:
        raise BillingError(_("%(month)s is not over yet."), month=f"{month:%Y-%m}")
    if last_day < first_open_day():
        return []
    if faults := [on_fault(fault) for check in checks for fault in check()]:
        message = _("The books are not in order, so nothing was closed. Faults: %(count)s.")
        raise BillingError(message, count=f"{len(faults):,}")
    with transaction.atomic():
        lock_months()
        closed, day = [], first_open_day()
        if day == date.min:
            first = LedgerEntry.objects.aggregate(first=Min("posted_on"))["first"]
            day = min(first or last_day, last_day)
        while day <= last_day:
            closed.append(_close(end_of_month(day), today))
            day = end_of_month(day) + ONE_DAY
    return closed


def _close(last_day: date, today: date) -> ClosedMonth:
    days = month_of(last_day), last_day
    balances = balances_on(last_day)
    named = {pk for pk, amount in (*balances.items(), *deposits_on(last_day).items()) if amount}
    entries = LedgerEntry.objects.filter(posted_on__range=days, customer__isnull=False)
    named.update(entries.values_list("customer", flat=True).distinct())
    for holders in Transfer.objects.filter(day__range=days).values_list("former", "successor"):
        named.update(holders)
    month = ClosedMonth.objects.create(last_day=last_day, closed_on=today)
    customers = Customer.objects.values_list("pk", "number", "name").iterator()
    rows = [(month.pk, pk, *names, balances[pk]) for pk, *names in customers if pk in named]
    insert_rows(ClosingBalance, ("month", "customer", "number", "name", "balance"), rows)
    return month


def is_last_closed(month: ClosedMonth) -> bool:
    return month.last_day + ONE_DAY == first_open_day()


@transaction.atomic
def reopen(month: ClosedMonth) -> None:
    lock_months()
    if not is_last_closed(month):
        raise BillingError(_("Only the last closed month can be reopened."))
    ClosedMonth.objects.filter(pk=month.pk).delete()
