"""Loading dossiers: no more queries for more contracts, and no more rows as they grow old."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta

from billing.contracts.models import Contract
from billing.invoicing import queries
from billing.invoicing.charges import opening_after
from billing.invoicing.dossier import Dossier, PastUsage
from billing.metering.history import old_periods
from billing.rules.basics.dates import month_of
from billing.rules.metering.arriving import following
from billing.rules.metering.readings import Reading, ReadingKind
from billing.rules.metering.skipping import SHORT_STOP
from billing.tariffs.pricebook import PriceBook

HISTORY = timedelta(days=400)
NEVER_MEASURED = date(1900, 1, 1)


def load_dossiers(
    contracts: Iterable[Contract],
    book: PriceBook,
    reopen_from: date = date.max,
    *,
    gas_only: bool = False,
) -> list[Dossier]:
    """Open each contract after its last invoiced real reading before `reopen_from`."""
    dossiers = {contract.pk: Dossier(contract, book, contract.opening) for contract in contracts}
    if not dossiers:
        return []
    anchors = dict.fromkeys(dossiers, NEVER_MEASURED)
    for pk, end, usage, metering in queries.last_measured(dossiers, reopen_from):
        anchors[pk], dossiers[pk].opening = end, opening_after(end, usage, metering)
    _load_old_periods(dossiers, anchors)
    for together in _by_month(anchors):
        _load_charges(dossiers, together)
        _load_readings(dossiers, together)
    _load_terms(dossiers)
    if ended := [pk for pk, d in dossiers.items() if d.contract.end_date and d.contract.district]:
        for pk in queries.ended_on_a_reading_day(ended):
            dossiers[pk].ends_on_a_reading_day = True
    if unusual := queries.with_circumstances(dossiers):
        _load_circumstances({pk: dossiers[pk] for pk in unusual})
    if not gas_only:
        _load_other_charges(dossiers)
    return list(dossiers.values())


def load_terms(contracts: Iterable[Contract]) -> dict[int, Dossier]:
    """Dossiers without readings, by contract: enough to tell the edition and how it is paid."""
    book = PriceBook()
    dossiers = {contract.pk: Dossier(contract, book, contract.opening) for contract in contracts}
    _load_terms(dossiers)
    return dossiers


def terms_of(contract: Contract) -> Dossier:
    return load_terms([contract])[contract.pk]


def _by_month(anchors: Mapping[int, date]) -> Iterable[dict[int, date]]:
    """Read apart, a contract that stopped years ago brings in no old rows of the others."""
    months: dict[date, dict[int, date]] = defaultdict(dict)
    for pk, day in anchors.items():
        months[month_of(day)][pk] = day
    return months.values()


def _load_old_periods(dossiers: dict[int, Dossier], anchors: dict[int, date]) -> None:
    """Only for contracts that we have billed for less than a year."""
    since = {
        pk: first
        for pk, dossier in dossiers.items()
        if (first := dossier.opening.first_day - HISTORY) < dossier.contract.start_date
    }
    for pk, periods in old_periods(since, min(since.values())).items() if since else ():
        dossier, recent = dossiers[pk], [each for each in periods if each.end >= since[pk]]
        dossier.history += map(PastUsage.of_old, recent)
        if anchors[pk] == NEVER_MEASURED:
            dossier.opening = following(recent, dossier.opening)


def _load_charges(dossiers: dict[int, Dossier], anchors: dict[int, date]) -> None:
    since, later = {pk: day - HISTORY for pk, day in anchors.items()}, []
    for charge_id, pk, start, end, usage, basis in queries.invoiced_usage(
        since, min(since.values())
    ):
        if end > anchors[pk]:
            later.append(charge_id)
        elif end > since[pk]:
            dossiers[pk].history.append(PastUsage(start, end, usage, basis))
    for charge in queries.charges(later) if later else ():
        dossiers[charge.contract_id].invoiced.append(charge)


def _load_readings(dossiers: dict[int, Dossier], anchors: dict[int, date]) -> None:
    since = {pk: day - SHORT_STOP for pk, day in anchors.items()}
    for pk, day, kind, *dial in queries.readings(since, min(since.values())):
        if day >= since[pk]:
            dossiers[pk].readings.append(Reading(day, ReadingKind(kind), *dial))


def _load_terms(dossiers: dict[int, Dossier]) -> None:
    for pk, since, plan, option, flow in queries.plans(dossiers):
        dossiers[pk].plans.append((since, plan, option))
        if flow is not None:
            dossiers[pk].flows[since] = flow
    for pk, set_up_on, chosen_on, kind in queries.methods(dossiers):
        if set_up_on:
            dossiers[pk].methods.append((set_up_on, kind))
        else:
            dossiers[pk].method_waits_since = chosen_on or date.min
            dossiers[pk].waiting_kind = kind


def _load_other_charges(dossiers: dict[int, Dossier]) -> None:
    for service in queries.services(dossiers):
        dossiers[service.contract_id].services.append(service)
    for extra in queries.extras(dossiers):
        dossiers[extra.contract_id].extras.append(extra)
    ended = [pk for pk, dossier in dossiers.items() if dossier.contract.end_date]
    for pk in queries.with_exit_fee(ended):
        dossiers[pk].has_exit_fee_from_staff = True


def _load_circumstances(dossiers: dict[int, Dossier]) -> None:
    for outage in queries.outages(dossiers):
        dossiers[outage.contract_id].outages.append(outage)
    for ruling in queries.rulings(dossiers):
        dossiers[ruling.contract_id].rulings[ruling.period_end] = ruling
    for error in queries.meter_errors(dossiers):
        dossiers[error.contract_id].meter_errors.append(error)
