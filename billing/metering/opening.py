"""A contract that has been accepted waits for its opening reading, and is not billed until then."""

from datetime import date, timedelta

from dateutil.relativedelta import relativedelta
from django.db import IntegrityError, transaction
from django.dispatch import Signal
from django.utils.translation import gettext_noop as _

from billing.contracts.areas.models import next_reading_day
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.metering.models import Reading
from billing.rules.basics.dates import ONE_DAY
from billing.rules.errors import BillingError
from billing.rules.metering.readings import ROUTINE

# A reader may come a little before the calendar's day. Any earlier is the old retailer's month.
READ_EARLY_BY = timedelta(days=7)
supply_started = Signal()  # sent with `contract`


@transaction.atomic
def open_contract(
    contract: Contract,
    day: date,
    reading: int,
    digits: int | None = None,
    *,
    is_dated_back: bool = False,
) -> None:
    """The contract starts by the day that the meter was really read.

    Dated back, it follows the last contract's final reading, over a time without any contract.
    """
    lock_customers([contract.customer_id])
    waiting = Contract.objects.filter(pk=contract.pk, start_reading=None, voided_on=None)
    digits = digits or contract.meter_digits
    if not waiting.exists():
        raise BillingError(_("This contract is not waiting for its opening reading."))
    if reading >= 10**digits:
        raise BillingError(_("This does not fit a dial of %(digits)s digits."), digits=digits)
    if not is_dated_back and contract.accepted_on and day < contract.accepted_on:
        raise BillingError(
            _("The contract was accepted later, on %(day)s."), day=contract.accepted_on
        )
    kind = Contract.StartKind.SWITCH if is_dated_back else contract.start_kind
    start = day if kind == Contract.StartKind.MOVE_IN else day + ONE_DAY
    try:
        with transaction.atomic():
            waiting.update(
                start_date=start, start_kind=kind, start_reading=reading, meter_digits=digits
            )
    except IntegrityError as error:
        message = _("Another contract covers this supply point that day. End it first.")
        raise BillingError(message) from error
    for rows in (contract.plans, contract.methods):
        if not rows.filter(starts_on=start).exists():
            rows.filter(starts_on=contract.start_date).update(starts_on=start)
    contract.refresh_from_db()
    supply_started.send(None, contract=contract)


def next_reading(contract: Contract, today: date) -> date | None:
    """From the calendar, or else a month after the last. None once there will be no more."""
    if contract.end_date or contract.voided_on:
        return None
    routine = Reading.objects.filter(contract=contract, kind__in=ROUTINE)
    read_on = routine.order_by("-day").values_list("day", flat=True).first()
    last = read_on or contract.opened_on
    after = max(today, last + READ_EARLY_BY + ONE_DAY if read_on else last + ONE_DAY)
    if day := next_reading_day(contract.district, after):
        return day
    months = (last + relativedelta(months=count) for count in range(1, 1200))
    return next(day for day in months if day >= after)
