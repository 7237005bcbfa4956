from collections.abc import Collection
from datetime import date

from django.db.models import QuerySet

from billing.contracts.models import Contract
from billing.metering.holds.models import Hold
from billing.rules import errors

REASONS = {
    errors.ReadingError: Hold.Reason.READING,
    errors.UnusualUsageError: Hold.Reason.UNUSUAL_USAGE,
    errors.OverdueReadingError: Hold.Reason.OVERDUE_READING,
    errors.MissingFuelPriceError: Hold.Reason.FUEL_PRICE,
    errors.TariffError: Hold.Reason.TARIFF,
    errors.PeriodError: Hold.Reason.PERIOD,
}
REPORTS = tuple(reason for reason in Hold.Reason if reason not in REASONS.values())


def open_run_holds() -> QuerySet[Hold]:
    """The open holds that a bill run opens and closes."""
    return Hold.objects.filter(resolved_on=None, reason__in=REASONS.values())


def report(contract_id: int, reason: str, day: date, template: str, /, **values: object) -> None:
    """Bring something to staff's notice, or update it if it is there already. They close it."""
    message = {"template": template, "values": {name: str(v) for name, v in values.items()}}
    same = message if reason == Hold.Reason.PAYMENT else {}  # each payment's trouble is its own
    Hold.objects.update_or_create(
        contract_id=contract_id,
        reason=reason,
        resolved_on=None,
        defaults=message,
        create_defaults={"day": day, "opened_on": day, **message},
        **same,
    )


def hold_for(contract: Contract, error: errors.BillingError, day: date, today: date) -> Hold:
    return Hold(
        contract=contract,
        reason=REASONS[type(error)],
        day=day,
        template=error.template,
        values=error.values,
        opened_on=today,
    )


def identity(hold: Hold) -> tuple[object, ...]:
    """Return what is equal for two findings of the same fault."""
    return hold.contract_id, hold.reason, hold.day, hold.template, *sorted(hold.values.items())


def record_holds(contract_ids: Collection[int], found: Collection[Hold], today: date) -> None:
    """Make the open holds of these contracts the ones that a bill run has just found."""
    still_open = open_run_holds().filter(contract__among=contract_ids)
    before = {identity(hold): hold.pk for hold in still_open}
    now = {identity(hold): hold for hold in found}
    gone = [pk for key, pk in before.items() if key not in now]
    Hold.objects.filter(pk__in=gone).update(resolved_on=today)
    Hold.objects.bulk_create(hold for key, hold in now.items() if key not in before)
