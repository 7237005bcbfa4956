"""Turning a metered and priced period into a stored charge, and reading its dials back."""

from datetime import date
from decimal import Decimal
from typing import Any

from billing.contracts.models import Contract
from billing.invoicing.models import Charge
from billing.rules.basics.dates import ONE_DAY
from billing.rules.metering.readings import Circumstances, Dial, Opening
from billing.rules.metering.usage import Basis, MeteredPeriod
from billing.rules.pricing import Price

OLD_ESTIMATES = "old_estimates"  # in a charge's metering: the yen by which it settles them
LOWERED = "lowered"  # there too: each one's days, and its usage and amount before and after
ON_READING_DAY = "on_reading_day"  # there too: a move-out that the calendar made regular


def new_charge(
    contract: Contract,
    period: MeteredPeriod,
    circumstances: Circumstances,
    price: Price,
    edition_id: int,
) -> Charge:
    return Charge(
        contract_id=contract.pk,
        start=period.start,
        end=period.end,
        usage=period.usage,
        basis=period.basis.value,
        metering=_metering(period, circumstances),
        edition_id=edition_id,
        plan_name=price.edition.name,
        option=price.option,
        amount=price.charge,
        steps=[step.as_json() for step in price.steps],
    )


def _metering(period: MeteredPeriod, circumstances: Circumstances) -> dict[str, Any]:
    stored: dict[str, Any] = {
        "spans": [
            {
                "meter": span.meter,
                "opened_on": span.opening.read_on.isoformat(),
                "opening": span.opening.value,
                "closed_on": span.closing.day.isoformat(),
                "closing": span.closing.value,
                "counted": None if period.basis is Basis.AGREED else span.counted(),
                **_error(*span.error(circumstances)),
            }
            for span in period.spans
        ],
        "estimated_before": period.estimated_before,
        "pressure_kpa": _text(circumstances.pressure_kpa),
    }
    if following := period.next_opening:
        stored["stopped"] = following.stopped
        stored["dials"] = {
            meter: {"value": dial.value, "digits": dial.digits}
            for meter, dial in following.dials.items()
        }
    return stored


def _error(percent: Decimal, days: int, of_days: int) -> dict[str, Any]:
    part = {"days": days, "of_days": of_days} if days < of_days else {}
    return {"percent_fast": _text(percent), **part}


def _text(figure: Decimal | None) -> str:
    return f"{figure.normalize():f}" if figure else ""


def opening_after(end: date, usage: int, metering: dict[str, Any]) -> Opening:
    """Where metering goes on from, after a charge that ended on a real reading."""
    dials = {meter: Dial(**dial, read_on=end) for meter, dial in metering["dials"].items()}
    return Opening(
        end + ONE_DAY, dials, stopped=metering["stopped"], previous_usage=usage, spent_until=end
    )
