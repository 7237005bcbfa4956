"""Where the contracts of a batch stand, read with a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from billing.collecting.arrears.cases import open_cases, overdue_on
from billing.collecting.arrears.models import Arrears
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.invoicing.pauses import pauses_on
from billing.invoicing.slips.models import Slip
from billing.issuing.deposits.models import Deposit
from billing.metering.ending import supplied
from billing.rules.edition import Edition
from billing.tariffs.pricebook import stored_editions
from billing.toolkit import clock
from billing.toolkit.precompiled import Ids, precompiled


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
    contracts, paused, with_deposit = _contracts(ids), {*_paused(ids, day)}, {*_with_deposit(ids)}
    with_supply, editions, slips = supplied(contracts, day), stored_editions(), defaultdict(list)
    found = {
        each.pk: Standing(
            each, editions, each.pk in with_supply, each.pk in paused, each.pk in with_deposit
        )
        for each in contracts
    }
    for case in _cases(ids):
        found[case.contract_id].case, case.contract = case, found[case.contract_id].contract
    bills = overdue_on(contracts, day)
    unpaid = [bill.pk for bill in bills]
    latest = max(day, clock.today())  # the slip of a mistyped year gives no more time
    for invoice, issued_on, due_on in (*_slips(unpaid), *_joint_slips(unpaid)):
        if issued_on <= latest:
            slips[invoice].append((issued_on, due_on))
    for bill in bills:
        own = found[bill.contract_id]
        own.overdue[bill], own.slips[bill.pk] = bill.left, slips[bill.pk]
    return [*found.values()]


@precompiled
def _contracts(ids: Ids) -> Iterable[Contract]:
    return Contract.objects.filter(pk__among=ids).select_related("customer").order_by("pk")


@precompiled
def _cases(contracts: Ids) -> Iterable[Arrears]:
    return open_cases().filter(contract__among=contracts)


@precompiled
def _paused(contracts: Ids, day: date) -> Iterable[int]:
    return pauses_on(day).filter(contract__among=contracts).values_list("contract", flat=True)


@precompiled
def _with_deposit(contracts: Ids) -> Iterable[int]:
    return Deposit.objects.filter(contract__among=contracts).values_list("contract", flat=True)


@precompiled
def _slips(invoices: Ids) -> Iterable[Any]:
    return Slip.objects.filter(invoice__among=invoices).values_list(
        "invoice", "issued_on", "due_on"
    )


@precompiled
def _joint_slips(invoices: Ids) -> Iterable[Any]:
    joint = Slip.also_covers.through.objects.filter(invoice__among=invoices)
    return joint.values_list("invoice", "slip__issued_on", "slip__due_on")
