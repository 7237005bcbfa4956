"""What each batch of a shared run notes, and the run's figures put together from those notes."""

import heapq
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, OuterRef, Subquery
from django.db.models.functions import Coalesce

from billing.contracts.models import Contract
from billing.invoicing.models import LineKind, live_charges
from billing.issuing.run.billrun import Batch, RunSummary
from billing.issuing.run.models import BillRun
from billing.metering.holds.models import Hold
from billing.metering.models import PastPeriod
from billing.toolkit.wording import worded

LISTED = 10


class Change(NamedTuple):
    """A period's gas charge beside that of the period before."""

    contract_id: int
    name: str
    before: int
    after: int

    @property
    def difference(self) -> int:
        return self.after - self.before


@dataclass
class Findings:
    batches: int
    batches_done: int
    summary: RunSummary
    changes: list[Change]
    largest: list[tuple[int, int, str]]  # an invoice's total, and its contract's id and name
    reasons: list[tuple[str, int]]
    holds: list[tuple[int, str, str]]  # a contract's id and name, and what is wrong


def of_batch(batch: Batch, *, with_changes: bool) -> dict[str, Any]:
    return {
        "summary": asdict(batch.summary),
        "changes": _largest(_changes(batch)) if with_changes else [],
        "largest": [
            (draft.total, draft.contract.pk, str(draft.contract))
            for draft in heapq.nlargest(LISTED, batch.drafts, key=lambda each: each.total)
        ],
        "reasons": Counter(hold.reason for hold in batch.holds),
        "holds": [
            [hold.contract_id, str(hold.contract), hold.template, hold.values]
            for hold in batch.holds[:LISTED]
        ],
    }


def of_run(run: BillRun) -> Findings:
    stored = list(run.batches.order_by("pk").values_list("findings", flat=True))
    noted: list[Any] = [each for each in stored if each]
    reasons = sum((Counter(each["reasons"]) for each in noted), Counter())
    holds = [hold for each in noted for hold in each["holds"]][:LISTED]
    return Findings(
        len(stored),
        len(noted),
        sum((RunSummary(**each["summary"]) for each in noted), RunSummary()),
        _largest(Change(*change) for each in noted for change in each["changes"]),
        heapq.nlargest(LISTED, (bill for each in noted for bill in each.get("largest", ()))),
        [(str(Hold.Reason(reason).label), count) for reason, count in reasons.most_common()],
        [(pk, name, worded(template, values)) for pk, name, template, values in holds],
    )


def _largest(changes: Iterator[Change]) -> list[Change]:
    moved = (change for change in changes if change.difference)
    return heapq.nlargest(LISTED, moved, key=lambda change: abs(change.difference))


def _changes(batch: Batch) -> Iterator[Change]:
    latest = live_charges().filter(contract=OuterRef("pk")).order_by("-end").values("amount")[:1]
    contracts = Contract.objects.filter(pk__in={draft.contract.pk for draft in batch.drafts})
    old = PastPeriod.objects.filter(contract=OuterRef("pk")).order_by("-end").values("amount")[:1]
    amount = Coalesce(Subquery(latest), Subquery(old), output_field=BigIntegerField())
    before = dict(contracts.values_list("pk", amount))
    for draft in batch.drafts:
        contract = draft.contract
        for line in (each for each in draft.lines if each.kind == LineKind.GAS):
            if before[contract.pk] is not None:
                yield Change(contract.pk, str(contract), before[contract.pk], line.amount)
            before[contract.pk] = line.amount
