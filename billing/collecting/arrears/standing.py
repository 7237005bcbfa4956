"""Where the contracts of a batch stand, read with a fixed number of queries."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from billing.collecting.arrears.cases import open_cases, overdue_on
from billing.collecting.arrears.models import Arrears
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.invoicing.pauses import pauses_on
from billing.invoicing.slips.models import slip_days
from billing.issuing.deposits.models import Deposit
from billing.metering.ending import supplied
from billing.rules.edition import Edition
from billing.tariffs.pricebook import stored_editions
from billing.toolkit import clock
from billing.toolkit.lookups import Ids


@dataclass
class Standing:
    contract: Contract
    editions: Mapping[int, Edition]
    has_supply: bool
    is_paused: bool
    had_deposit: bool
    case: Arrears | None = None
    overdue: dict[Invoice, int] = field(default_factory=dict)  # oldest first
    slips: dict[int, list[tuple[date, date]]] = field(default_factory=dict)  # issued, and due


def load_standings(ids: Ids, day: date) -> list[Standing]:
    contracts = [*Contract.objects.filter(pk__among=ids).select_related("customer").order_by("pk")]
    paused = {*pauses_on(day).filter(contract__among=ids).values_list("contract", flat=True)}
    with_deposit = {*Deposit.objects.filter(contract__among=ids).values_list("contract", flat=True)}
    with_supply, editions, slips = supplied(contracts, day), stored_editions(), defaultdict(list)
    found = {
        each.pk: Standing(
            each, editions, each.pk in with_supply, each.pk in paused, each.pk in with_deposit
        )
        for each in contracts
    }
    for case in open_cases().filter(contract__among=ids):
        found[case.contract_id].case, case.contract = case, found[case.contract_id].contract
    bills = overdue_on(contracts, day)
    latest = max(day, clock.today())  # the slip of a mistyped year gives no more time
    for invoice, issued_on, due_on in slip_days([bill.pk for bill in bills]):
        if issued_on <= latest:
            slips[invoice].append((issued_on, due_on))
    for bill in bills:
        own = found[bill.contract_id]
        own.overdue[bill], own.slips[bill.pk] = bill.left, slips[bill.pk]
    return [*found.values()]
