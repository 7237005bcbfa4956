"""Pricing invoiced periods again from the facts as they now stand."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.utils.translation import gettext_noop as _

from billing.invoicing.assessment import is_settled_later
from billing.invoicing.dossier import Dossier, PricedPeriod
from billing.invoicing.models import Charge
from billing.rules.errors import BillingError
from billing.rules.metering.usage import Basis, MeteredPeriod

COMPARED = ("start", "end", "usage", "basis", "metering", "edition_id", "option", "amount")
READING_DAY_MAY_MOVE_ON = timedelta(days=14)  # any further, and it is the next month's reading


def changed_charges(dossier: Dossier, today: date, until: date) -> Iterator[PricedPeriod]:
    """A replacement for each invoiced charge up to `until` that would now come out otherwise."""
    if not dossier.invoiced:
        return
    metering = dossier.meter(max(today, dossier.invoiced[-1].end))
    if metering.problem and len(metering.periods) < len(dossier.invoiced):
        raise metering.problem
    last_real_reading = max(
        (c.end for c in dossier.invoiced if not c.is_estimate), default=date.min
    )
    periods = iter(metering.periods)
    for charge in dossier.invoiced:
        if charge.end > until:
            return
        period = _same_period(charge, next(periods, None))
        if charge.end > last_real_reading and is_settled_later(charge, period):
            # The halving rule is no mistake to correct. The next invoice settles it.
            period = period._replace(usage=charge.usage, basis=Basis(charge.basis))
        priced = dossier.price(period)
        if any(getattr(priced.charge, name) != getattr(charge, name) for name in COMPARED):
            priced.charge.replaces = charge
            yield priced


def _same_period(charge: Charge, period: MeteredPeriod | None) -> MeteredPeriod:
    if period and charge.start <= period.end <= charge.end + READING_DAY_MAY_MOVE_ON:
        return period
    raise BillingError(
        _(
            "The invoiced period %(start)s to %(end)s would be split or would disappear. "
            "A correction can change its readings and dates, or waive it."
        ),
        start=charge.start,
        end=charge.end,
    )
