"""The queries behind a dossier. A page runs them for one contract, and a run for hundreds."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, Q, Subquery

from billing.contracts.areas.models import ReadingDay
from billing.contracts.models import Contract, ContractPlan, PaymentMethod, Service
from billing.invoicing.models import Charge, Extra, LineKind, live_charges, unbilled_extras
from billing.metering.models import MeterError, Outage, PeriodRuling, Reading
from billing.rules.metering.usage import ESTIMATES
from billing.toolkit.lookups import Ids


def last_measured(contracts: Ids, before: date) -> Iterable[tuple[int, date, int, Any]]:
    """Each contract's last charge that ended on a real reading."""
    own = live_charges().filter(contract=OuterRef("pk"), end__lt=before)
    last = Subquery(own.exclude(basis__in=ESTIMATES).order_by("-end").values("pk")[:1])
    of_each = Contract.objects.filter(pk__among=contracts).values_list(last)
    return Charge.objects.filter(pk__in=of_each).values_list("contract", "end", "usage", "metering")


def invoiced_usage(contracts: Ids, since: date) -> Iterable[tuple[int, int, date, date, int, str]]:
    own = live_charges().filter(contract__among=contracts, end__gte=since).order_by("end")
    return own.values_list("pk", "contract", "start", "end", "usage", "basis")


def charges(ids: Ids) -> Iterable[Charge]:
    return Charge.objects.filter(pk__among=ids).defer("steps").order_by("end")


def readings(contracts: Ids, since: date) -> Iterable[tuple[Any, ...]]:
    own = Reading.objects.filter(contract__among=contracts, day__gte=since)
    return own.order_by("day", "meter", "kind").values_list(
        "contract", "day", "kind", "value", "meter", "meter_digits", "accepted"
    )


def plans(contracts: Ids) -> Iterable[tuple[int, date, str, str, int | None]]:
    own = ContractPlan.objects.filter(contract__among=contracts)
    return own.values_list("contract", "starts_on", "plan", "option", "contracted_flow")


def methods(contracts: Ids) -> Iterable[tuple[int, date | None, date | None, str]]:
    own = PaymentMethod.objects.filter(contract__among=contracts)
    return own.values_list("contract", "starts_on", "chosen_on", "kind")


def services(contracts: Ids) -> Iterable[Service]:
    return Service.objects.filter(contract__among=contracts).order_by("pk")


def extras(contracts: Ids) -> Iterable[Extra]:
    return unbilled_extras().filter(contract__among=contracts).order_by("day", "pk")


def ended_on_a_reading_day(contracts: Ids) -> Iterable[int]:
    calendar = ReadingDay.objects.filter(district=OuterRef("district"), day=OuterRef("end_date"))
    return Contract.objects.filter(Exists(calendar), pk__among=contracts).values_list(
        "pk", flat=True
    )


def with_exit_fee(contracts: Ids) -> Iterable[int]:
    own = Extra.objects.filter(contract__among=contracts, kind=LineKind.EARLY_EXIT)
    return own.values_list("contract", flat=True)


def with_circumstances(contracts: Ids) -> Iterable[int]:
    """Those with any of the three below. Few have, so asking first saves two queries."""
    models = (Outage, PeriodRuling, MeterError)
    has_each = (Exists(model.objects.filter(contract=OuterRef("pk"))) for model in models)
    found = Contract.objects.filter(Q(*has_each, _connector=Q.OR), pk__among=contracts)
    return found.values_list("pk", flat=True)


def outages(contracts: Ids) -> Iterable[Outage]:
    return Outage.objects.filter(contract__among=contracts)


def rulings(contracts: Ids) -> Iterable[PeriodRuling]:
    return PeriodRuling.objects.filter(contract__among=contracts)


def meter_errors(contracts: Ids) -> Iterable[MeterError]:
    return MeterError.objects.filter(contract__among=contracts).order_by("replaced_on")


def first_invoices(contracts: Ids) -> dict[int | None, int]:
    """For each charge of these contracts, the invoice that billed its period, or its reissue."""
    own = Charge.objects.filter(contract__among=contracts).order_by("pk")
    first: dict[int | None, int] = {}
    rows = own.values_list("pk", "replaces", "line__invoice", "line__kind")
    for pk, replaces, invoice, kind in rows:
        first[pk] = invoice if kind == LineKind.GAS else first.get(replaces, invoice)
    return first
