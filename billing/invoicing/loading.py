"""Loading dossiers: a fixed number of queries, and no more rows as a contract grows old."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta

from django.db.models import OuterRef, Q, Subquery

from billing.contracts.models import Contract, ContractPlan, PaymentMethod, Service
from billing.invoicing.charges import opening_after
from billing.invoicing.dossier import Dossier, PastUsage
from billing.invoicing.models import Extra, LineKind, live_charges, unbilled_extras
from billing.metering.models import MeterError, Outage, PeriodRuling, Reading
from billing.rules import readings
from billing.rules.skipping import SHORT_STOP
from billing.rules.usage import ESTIMATES
from billing.tariffs.pricebook import PriceBook

HISTORY = timedelta(days=400)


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
    measured = live_charges().filter(contract=OuterRef("pk"), end__lt=reopen_from)
    last_end = Subquery(measured.exclude(basis__in=ESTIMATES).order_by("-end").values("end")[:1])
    last_ends = Contract.objects.filter(pk__among=dossiers).values_list("pk", last_end)
    anchors = {pk: end or date.min + HISTORY for pk, end in last_ends}
    _load_charges(dossiers, anchors)
    _load_readings(dossiers, anchors)
    _load_terms(dossiers)
    _load_circumstances(dossiers)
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


def _after(anchors: Mapping[int, date], lookup: str, back: timedelta = timedelta()) -> Q:
    """Rows of each contract from its own anchor on. Contracts share few distinct anchors."""
    by_day = defaultdict(list)
    for pk, day in anchors.items():
        by_day[day - back].append(pk)
    each_day = (Q(contract__among=pks, **{lookup: day}) for day, pks in by_day.items())
    return Q(*each_day, _connector=Q.OR)


def _load_charges(dossiers: dict[int, Dossier], anchors: dict[int, date]) -> None:
    past = live_charges().filter(_after(anchors, "end__gt", HISTORY)).order_by("end")
    for pk, start, end, usage, basis in past.values_list(
        "contract", "start", "end", "usage", "basis"
    ):
        if end <= anchors[pk]:
            dossiers[pk].history.append(PastUsage(start, end, usage, basis))
    for charge in live_charges().filter(_after(anchors, "end__gte")).defer("steps").order_by("end"):
        dossier = dossiers[charge.contract_id]
        if charge.end == anchors[charge.contract_id]:
            dossier.opening = opening_after(charge.end, charge.usage, charge.metering)
        else:
            dossier.invoiced.append(charge)


def _load_readings(dossiers: dict[int, Dossier], anchors: dict[int, date]) -> None:
    stored = Reading.objects.filter(_after(anchors, "day__gte", SHORT_STOP)).order_by(
        "day", "meter", "kind"
    )
    for pk, day, kind, value, meter, digits, accepted in stored.values_list(
        "contract", "day", "kind", "value", "meter", "meter_digits", "accepted"
    ):
        reading = readings.Reading(day, readings.ReadingKind(kind), value, meter, digits, accepted)
        dossiers[pk].readings.append(reading)


def _load_terms(dossiers: dict[int, Dossier]) -> None:
    plans = ContractPlan.objects.filter(contract__among=dossiers)
    for pk, since, plan, option in plans.values_list("contract", "starts_on", "plan", "option"):
        dossiers[pk].plans.append((since, plan, option))
    methods = PaymentMethod.objects.filter(contract__among=dossiers)
    for pk, set_up_on, chosen_on, kind in methods.values_list(
        "contract", "starts_on", "chosen_on", "kind"
    ):
        if set_up_on:
            dossiers[pk].methods.append((set_up_on, kind))
        else:
            dossiers[pk].method_waits_since = chosen_on or date.min


def _load_other_charges(dossiers: dict[int, Dossier]) -> None:
    for service in Service.objects.filter(contract__among=dossiers).order_by("pk"):
        dossiers[service.contract_id].services.append(service)
    for extra in unbilled_extras().filter(contract__among=dossiers).order_by("day", "pk"):
        dossiers[extra.contract_id].extras.append(extra)
    ended = [pk for pk, dossier in dossiers.items() if dossier.contract.end_date]
    for extra in Extra.objects.filter(contract__among=ended, kind=LineKind.EARLY_EXIT):
        dossiers[extra.contract_id].has_exit_fee_from_staff = True


def _load_circumstances(dossiers: dict[int, Dossier]) -> None:
    for outage in Outage.objects.filter(contract__among=dossiers):
        dossiers[outage.contract_id].outages.append(outage)
    for ruling in PeriodRuling.objects.filter(contract__among=dossiers):
        dossiers[ruling.contract_id].rulings[ruling.period_end] = ruling
    for error in MeterError.objects.filter(contract__among=dossiers).order_by("replaced_on"):
        dossiers[error.contract_id].meter_errors.append(error)
