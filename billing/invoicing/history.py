"""A contract's usage as its customer sees it: what is invoiced, and what is read but not yet."""

from dataclasses import dataclass
from datetime import date

from billing.company.models import Company
from billing.contracts.models import Contract
from billing.invoicing.assessment import assess
from billing.invoicing.dossier import Dossier, PastUsage
from billing.invoicing.loading import load_dossiers
from billing.invoicing.models import format_number, live_charges
from billing.rules.errors import BillingError
from billing.rules.usage import MeteredPeriod
from billing.tariffs.pricebook import PriceBook


@dataclass(frozen=True, slots=True)
class UsageRecord(PastUsage):
    amount: int | None  # the expected charge until invoiced; None without a fuel price
    invoice_number: str = ""


def usage_history(contract: Contract, today: date) -> list[UsageRecord]:
    """Oldest first. Periods held for staff are left out until they are cleared."""
    invoiced = live_charges().filter(contract=contract).order_by("end")
    records = [
        UsageRecord(
            start,
            end,
            usage,
            basis,
            amount,
            format_number(number) if billed_to == contract.customer_id else "",
        )
        for start, end, usage, basis, amount, number, billed_to in invoiced.values_list(
            "start",
            "end",
            "usage",
            "basis",
            "amount",
            "line__invoice__number",
            "line__invoice__customer",
        )
    ]
    if not contract.is_supplied:
        return records
    [dossier] = load_dossiers([contract], PriceBook())
    found = assess(dossier, Company.objects.first() or Company(), today)
    unbilled: list[tuple[MeteredPeriod, int | None]]
    unbilled = [(priced.period, priced.price.charge) for priced in found.ready]
    unbilled += [(period, _expected_charge(dossier, period)) for period in found.waiting]
    for period, expected in unbilled:
        records.append(UsageRecord(period.start, period.end, period.usage, period.basis, expected))
    return records


def _expected_charge(dossier: Dossier, period: MeteredPeriod) -> int | None:
    try:
        return dossier.price(period).price.charge
    except BillingError:
        return None
