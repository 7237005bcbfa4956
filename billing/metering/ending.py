from collections.abc import Collection
from datetime import date

from django.core.exceptions import ValidationError
from django.db import IntegrityError
from django.db.models import F, OuterRef, Subquery
from django.dispatch import Signal
from django.utils.translation import gettext_noop as _

from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.metering.models import Reading
from billing.rules.errors import BillingError
from billing.rules.metering.readings import FINAL, ReadingKind

# Sent with `contracts` and `is_imported`, before their end dates are set: a receiver may change
# the kind or the day of a final reading.
readings_changed = Signal()


def record_end_dates(contract_ids: Collection[int], *, is_imported: bool = False) -> None:
    """A contract ends on the day of its final reading. Call this when readings change."""
    readings_changed.send(None, contracts=contract_ids, is_imported=is_imported)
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


def last_regular_readings(contract: Contract, from_day: date) -> list[Reading]:
    """Each meter's, if the latest reading is a regular one of that day or later."""
    since = [*contract.readings.filter(day__gte=from_day).order_by("day")]
    latest = [each for each in since if each.day == since[-1].day]
    return latest if all(each.kind == ReadingKind.REGULAR for each in latest) else []


def end_at_regular_reading(contract: Contract, from_day: date, kind: ReadingKind) -> None:
    """If there is one to end at. The customer must be locked."""
    if latest := last_regular_readings(contract, from_day):
        for each in latest:
            contract.readings.create(
                day=each.day,
                kind=kind.value,
                value=each.value,
                meter=each.meter,
                accepted=each.accepted,
            )
        record_end_dates([contract.pk])
        contract.refresh_from_db()


def take_as_cut_off(contract: int) -> None:
    """The network operator reports any closing as a move-out. One that is billed stays so."""
    moved_out = Reading.objects.filter(contract=contract, kind=ReadingKind.MOVE_OUT)
    moved_out.exclude(contract__charges__end=F("day")).update(kind=ReadingKind.CUT_OFF)


def date_move_out_back(contract: int, day: date) -> None:
    """The meter was read after supply had ended. It stays so if anything lies between."""
    later = Reading.objects.filter(contract=contract, day__gt=day)
    is_billed = Contract.objects.filter(pk=contract, charges__end__gte=day).exists()
    if not is_billed and not later.exclude(kind=ReadingKind.MOVE_OUT).exists():
        later.update(day=day)


def has_supply(contract: Contract, day: date) -> bool:
    return bool(supplied([contract], day))


def supplied(contracts: Collection[Contract], day: date) -> set[int]:
    """Not those that have ended, nor those that are stopped."""
    ids, kinds = [each.pk for each in contracts], (ReadingKind.STOP, ReadingKind.RESUME)
    own = Reading.objects.filter(contract__among=ids, kind__in=kinds, day__lte=day)
    # On one day, the resumption is the later.
    last = dict(own.order_by("day", "-kind").values_list("contract", "kind"))
    return {
        each.pk
        for each in contracts
        if each.is_supplied and (each.end_date or date.max) > day
        if last.get(each.pk) != ReadingKind.STOP
    }
