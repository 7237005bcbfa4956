from collections.abc import Iterable
from datetime import date

from django.core.exceptions import ValidationError
from django.db import IntegrityError
from django.db.models import OuterRef, Subquery
from django.utils.translation import gettext_noop as _

from billing.contracts.models import Contract, lock_customers
from billing.metering.models import Reading
from billing.rules.errors import BillingError
from billing.rules.metering.readings import FINAL, ReadingKind


def record_end_dates(contract_ids: Iterable[int]) -> None:
    """A contract ends on the day of its final reading. Call this when readings change."""
    final = Reading.objects.filter(contract=OuterRef("pk"), kind__in=FINAL).order_by("day")
    contracts = Contract.objects.filter(pk__in=contract_ids)
    try:
        contracts.update(end_date=Subquery(final.values("day")[:1]))
    except IntegrityError as error:
        message = _("Another contract covers this supply point on those days.")
        raise BillingError(message) from error


def record_final_reading(contract: Contract, day: date, value: int, kind: ReadingKind) -> None:
    """For a day that is not invoiced yet. Call it in a transaction."""
    lock_customers([contract.customer_id])
    if contract.charges.filter(end__gte=day).exists():
        raise BillingError(_("That day is invoiced already. Add the reading on the contract."))
    reading = Reading(contract=contract, day=day, kind=kind.value, value=value)
    try:
        reading.full_clean()
    except ValidationError as error:
        raise BillingError("%(causes)s", causes=" ".join(error.messages)) from error
    reading.save()
    record_end_dates([contract.pk])
    contract.refresh_from_db()


def has_supply(contract: Contract, day: date) -> bool:
    """False once it has ended, and while it is stopped."""
    turns = contract.readings.filter(kind__in=(ReadingKind.STOP, ReadingKind.RESUME), day__lte=day)
    last = turns.order_by("day", "-kind").last()  # on one day, the resumption is the later
    is_stopped = last is not None and last.kind == ReadingKind.STOP
    return contract.is_supplied and (contract.end_date or date.max) > day and not is_stopped
