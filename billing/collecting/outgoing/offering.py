"""Choosing the batch that goes out next, so that no money is in two files."""

from datetime import date
from typing import Generic, NamedTuple

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.outgoing.series import B, Series
from billing.contracts.company.models import Company
from billing.rules.errors import BillingError
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.restores import require_resumed


class Offer(NamedTuple, Generic[B]):
    batch: B | None  # None if nothing waits
    is_earlier: bool = False  # then what has come since waits for the next


def take_turn() -> None:
    """Keep every other export waiting until the transaction ends."""
    list(Company.objects.select_for_update().values_list("pk"))


@retry_deadlocks
@transaction.atomic
def offer(series: Series[B], day: date, today: date) -> Offer[B]:
    """The oldest unwritten batch, or else a new one.

    One that is out of date is replaced, but only if nothing of it can have left.
    """
    require_resumed()
    take_turn()
    while (found := series.on_offer().first()) and (batch := found.locked()):
        if not needs_replacing(series, batch, day, today):
            return Offer(batch, is_earlier=True)
        series.withdraw(batch, today)
    return Offer(series.make(day))


def needs_replacing(series: Series[B], batch: B, day: date, today: date) -> bool:
    return batch.is_untouched and series.is_outdated(batch, day, today)


@retry_deadlocks
@transaction.atomic
def remake(series: Series[B], batch: B, day: date, today: date) -> Offer[B]:
    """For a file that the bank will not act on: withdraw it, and batch what waits now."""
    require_resumed()
    take_turn()
    series.withdraw(batch, today)
    return Offer(series.make(day))


@transaction.atomic
def begin(batch: B) -> None:
    """Fix its rows. Commit this before any of the file can be seen."""
    if not (stored := batch.locked()):
        raise BillingError(_("This file has been withdrawn already."))
    if not stored.is_downloaded:
        require_resumed()  # it may have gone out since the backup
    stored.note_start()
