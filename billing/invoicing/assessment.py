"""Which of a contract's periods can be invoiced on a day, and what holds up the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.invoicing.dossier import Dossier, PastUsage, PricedPeriod
from billing.invoicing.models import Charge
from billing.rules.basics.dates import ONE_DAY, month_after
from billing.rules.errors import BillingError, OverdueReadingError, ReadingError
from billing.rules.invoicing.schedule import invoiceable_from
from billing.rules.metering.plausibility import check_usage
from billing.rules.metering.readings import ReadingKind
from billing.rules.metering.skipping import SHORT_STOP
from billing.rules.metering.usage import ESTIMATES, Basis, MeteredPeriod, Metering


@dataclass
class Assessment:
    settlements: list[PricedPeriod] = field(default_factory=list)  # invoiced estimates, revised
    ready: list[PricedPeriod] = field(default_factory=list)
    waiting: list[MeteredPeriod] = field(default_factory=list)  # for the seller's invoice day
    usage: list[PastUsage] = field(default_factory=list)  # the history and all of the above
    problem: BillingError | None = None
    problem_day: date = date.min
    supply_ends: bool = False  # no later bill is in sight for the ready periods to join
    changes_on: date = date.max  # the next day on which time alone could change any of this


def assess(dossier: Dossier, company: Company, day: date) -> Assessment:
    found = Assessment(usage=list(dossier.history))
    metering = dossier.meter(day)
    invoiced = {charge.end: charge for charge in dossier.invoiced}
    for period in metering.periods:
        try:
            if (charge := invoiced.get(period.end)) is None:
                _assess_new_period(found, dossier, period, company, day)
            elif is_settled_later(charge, period):
                settlement = dossier.price(period)
                settlement.charge.replaces = charge
                found.settlements.append(settlement)
        except BillingError as problem:
            found.problem, found.problem_day = problem, period.end
            return found
        found.usage.append(PastUsage(period.start, period.end, period.usage, period.basis))
    if trouble := metering.problem or _overdue_reading(dossier, metering, company, day):
        found.problem, found.problem_day = trouble, trouble.day
    has_ended = (dossier.contract.end_date or date.max) <= day
    found.supply_ends = (has_ended or metering.stopped) and not found.waiting and not found.problem
    found.changes_on = min(
        each for each in _days_that_matter(dossier, found, metering, company) if each > day
    )
    return found


def _days_that_matter(
    dossier: Dossier, found: Assessment, metering: Metering, company: Company
) -> Iterator[date]:
    yield dossier.contract.end_date or date.max
    yield date.max
    yield from (extra.day for extra in dossier.extras)
    for reading in dossier.readings:
        yield reading.day
        if reading.kind is ReadingKind.STOP:
            yield reading.day + SHORT_STOP + ONE_DAY
    for period in found.waiting[:1]:
        yield invoiceable_from(dossier.plan(period.start)[0].invoicing, period.end)
    yield metering.next_start + timedelta(company.reading_overdue_days)


def is_settled_later(charge: Charge, period: MeteredPeriod) -> bool:
    """Whether later readings have changed what the halving rule makes of an invoiced estimate."""
    invoiced, now = (charge.basis, charge.usage), (period.basis, period.usage)
    both_estimates = charge.is_estimate and period.basis in ESTIMATES
    return both_estimates and invoiced != now and Basis.REVISED in (charge.basis, period.basis)


def _assess_new_period(
    found: Assessment, dossier: Dossier, period: MeteredPeriod, company: Company, day: date
) -> None:
    history = ((past.usage, past.days) for past in found.usage if not past.is_estimate)
    check_usage(period, history, company.usage_limit)
    edition, _option = dossier.plan(period.start)
    if found.waiting or invoiceable_from(edition.invoicing, period.end) > day:
        found.waiting.append(period)
    else:
        found.ready.append(dossier.price(period))


def _overdue_reading(
    dossier: Dossier, metering: Metering, company: Company, day: date
) -> ReadingError | None:
    last = metering.next_start - ONE_DAY
    has_ended = dossier.contract.end_date == last
    if metering.stopped or has_ended or (day - last).days <= company.reading_overdue_days:
        return None
    return OverdueReadingError(
        _("There has been no reading since %(last)s. One was expected about %(day)s."),
        last=last,
        day=month_after(last),
    )
