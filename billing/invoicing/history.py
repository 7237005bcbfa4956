"""A contract's usage as its customer sees it: what is invoiced, and what is read but not yet."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby

from billing.contracts.company.models import Company
from billing.contracts.models import Contract
from billing.invoicing.assessment import assess
from billing.invoicing.charges import LOWERED
from billing.invoicing.dossier import Dossier, PastUsage
from billing.invoicing.loading import load_dossiers
from billing.invoicing.models import Charge, format_number, live_charges
from billing.metering.history import old_periods
from billing.rules.basics.dates import month_of
from billing.rules.edition import FUELS
from billing.rules.errors import BillingError
from billing.rules.fuel import Fuel
from billing.rules.metering.readings import OldPeriod
from billing.rules.metering.usage import ESTIMATES, MeteredPeriod
from billing.rules.period import Period, PeriodKind
from billing.tariffs.pricebook import PriceBook


@dataclass(slots=True)
class UsageRecord(PastUsage):
    amount: int | None  # the expected charge until invoiced; None without a fuel price
    invoice_number: str = ""  # empty too if it was billed to an earlier holder
    is_invoiced: bool = False

    @property
    def daily_average(self) -> Decimal:
        return _daily_average(self.usage, self.days)


@dataclass(frozen=True, slots=True)
class MonthUsage:
    """The periods read in one month: nearly always one."""

    month: date
    start: date
    end: date
    usage: int
    daily_average: Decimal
    amount: int | None
    is_estimate: bool
    is_invoiced: bool
    invoice_number: str


def _daily_average(usage: int, days: int) -> Decimal:
    return (Decimal(usage) / days).quantize(Decimal("0.1"), ROUND_HALF_UP)


def by_month(records: Iterable[UsageRecord]) -> list[MonthUsage]:
    months = []
    for month, group in groupby(records, key=lambda record: month_of(record.end)):
        own = list(group)
        usage, amounts = sum(r.usage for r in own), [r.amount for r in own if r.amount is not None]
        months.append(
            MonthUsage(
                month,
                own[0].start,
                own[-1].end,
                usage,
                _daily_average(usage, sum(r.days for r in own)),
                amount=sum(amounts) if len(amounts) == len(own) else None,
                is_estimate=any(r.is_estimate for r in own),
                is_invoiced=own[-1].is_invoiced,
                invoice_number=own[-1].invoice_number,
            )
        )
    return months


def _invoiced(contract: int) -> Iterable[tuple[date, date, int, str, int, int, int]]:
    own = live_charges().filter(contract=contract).order_by("end")
    return own.values_list(
        "start",
        "end",
        "usage",
        "basis",
        "amount",
        "line__invoice__number",
        "line__invoice__customer",
    )


def settled_old_periods(contract: Contract) -> list[OldPeriod]:
    """The old system's periods, with its estimates as our first real reading has lowered them."""
    periods = old_periods([contract.pk])[contract.pk]
    if not (periods and periods[-1].is_estimate):
        return periods
    settling = live_charges().filter(contract=contract, metering__has_key=LOWERED).first()
    lowered = {
        date.fromisoformat(each["end"]): {"usage": each["usage"], "amount": each["amount"]}
        for each in (settling.metering[LOWERED] if settling else ())
    }
    return [period._replace(**lowered.get(period.end, {})) for period in periods]


def usage_history(contract: Contract, company: Company, today: date) -> list[UsageRecord]:
    """Oldest first. Periods held for staff are left out until they are cleared."""
    records = []
    for old in settled_old_periods(contract):
        basis = PastUsage.of_old(old).basis
        records.append(
            UsageRecord(old.start, old.end, old.usage, basis, old.amount, is_invoiced=True)
        )
    measured_to = date.min
    for start, end, usage, basis, amount, number, billed_to in _invoiced(contract.pk):
        shown = format_number(number) if billed_to == contract.customer_id else ""
        records.append(UsageRecord(start, end, usage, basis, amount, shown, is_invoiced=True))
        if basis not in ESTIMATES:
            measured_to = end
    # Only a later reading can close another period, and most days there is none.
    if not (contract.is_supplied and contract.readings.filter(day__gt=measured_to).exists()):
        return records
    [dossier] = load_dossiers([contract], PriceBook(), gas_only=True)
    found = assess(dossier, company, today)
    unbilled: list[tuple[MeteredPeriod, int | None]]
    unbilled = [(priced.period, priced.price.charge) for priced in found.ready]
    unbilled += [(period, expected_charge(dossier, period)) for period in found.waiting]
    for period, expected in unbilled:
        records.append(UsageRecord(period.start, period.end, period.usage, period.basis, expected))
    return records


def expected_charge(dossier: Dossier, period: MeteredPeriod) -> int | None:
    try:
        return dossier.price(period).price.charge
    except BillingError:
        return None


def past_year(contract: Contract, book: PriceBook) -> list[tuple[Period, Fuel]]:
    """The last twelve billed periods. The old system's count if their fuel price is stored."""
    flow = contract.contracted_flow or 0
    charges = live_charges().filter(contract=contract).order_by("-end")[:12]
    months, fuel_months = [as_priced(charge) for charge in charges][::-1], book.fuel_months
    old = [
        (Period(each.start, each.end, each.usage), book.fuel(each.end))
        for each in settled_old_periods(contract)[len(months) - 12 :]
        if len(months) < 12 and month_of(each.end) in fuel_months
    ]
    return [(replace(period, flow=period.flow or flow), fuel) for period, fuel in old + months]


def as_priced(charge: Charge) -> tuple[Period, Fuel]:
    """The period and fuel of a billed month, to price it under another plan."""
    inputs = {step.rule: step.inputs for step in charge.trace}
    kind = PeriodKind.START if "basic_prorated" in inputs else PeriodKind.REGULAR
    is_whole = not inputs.keys() & {"basic_prorated", "basic_with_outage", "basic_without_supply"}
    flow = int(inputs.get("basic_with_flow", {}).get("flow", 0))
    period = Period(
        charge.start, charge.end, charge.usage, kind, delayed_by_company=is_whole, flow=flow
    )
    subsidy = inputs.get("subsidised_rate", {}).get("subsidy", 0)
    subsidy = inputs.get("net_subsidy", {}).get("gross", subsidy)
    known = inputs["fuel_average"]
    lng, lpg, propane, butane = (int(known[name]) if name in known else None for name in FUELS)
    return period, Fuel(lng, lpg, Decimal(subsidy), propane, butane)
