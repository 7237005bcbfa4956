"""One statement a month for a customer's sites. Their invoices are issued together.

They all fall due with the one that arose last (Tokyo Gas 23(4)).
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, OuterRef

from billing.contracts.models import Contract
from billing.invoicing.assessment import Assessment
from billing.invoicing.drafting import earliest_due_day
from billing.invoicing.drafts import Draft
from billing.invoicing.models import LineKind
from billing.invoicing.turns import turns_to_bill
from billing.rules.basics.dates import month_of

FEES = (LineKind.ISSUE_FEE, LineKind.HANDLING_FEE)


class Site(NamedTuple):
    contract: Contract
    found: Assessment
    drafts: list[Draft]

    def is_unread_in(self, month: date) -> bool:
        is_running = self.contract.start_date < month and not self.found.supply_ends
        return is_running and not any(past.end >= month for past in self.found.usage)


def with_other_sites(contracts: set[int], day: date) -> set[int]:
    """All of such a customer's sites go with the batch that has the first whose turn it is."""
    opted = Contract.objects.filter(pk__among=contracts, customer__has_one_statement=True)
    theirs = Contract.objects.filter(customer__in=opted.values("customer"))
    is_due = Exists(turns_to_bill(day).filter(contract=OuterRef("pk")))
    sites: dict[int, dict[int, bool]] = defaultdict(dict)
    for customer, pk, has_turn in theirs.values_list("customer", "pk", is_due):
        sites[customer][pk] = has_turn
    for own in sites.values():
        first = min((pk for pk, has_turn in own.items() if has_turn), default=0)
        contracts = contracts | own.keys() if first in contracts else contracts - own.keys()
    return contracts


def joined(sites: Sequence[Site], day: date) -> tuple[list[Draft], set[int]]:
    """The drafts to issue, and the contracts that wait for another site's reading.

    They wait until the end of the month at most.
    """
    months: dict[tuple[int, date], list[Draft]] = defaultdict(list)
    for draft in (draft for site in sites for draft in site.drafts):
        months[draft.contract.customer_id, month_of(draft.arose_on)].append(draft)
    drafts, waiting = [], set[int]()
    for (customer, month), own in sorted(months.items()):
        is_short = any(s.is_unread_in(month) for s in sites if s.contract.customer_id == customer)
        if is_short and month == month_of(day):
            waiting |= {draft.contract.pk for draft in own}
        else:
            drafts += _together(own, earliest_due_day(day) if is_short else date.min)
    return drafts, waiting


def _together(drafts: list[Draft], not_before: date) -> list[Draft]:
    """One slip or notice costs one set of fees."""
    due_on = max(not_before, *(draft.due_on for draft in drafts))
    if len(drafts) == 1:
        return [replace(drafts[0], due_on=due_on)]
    last_read, charged, together = max(draft.arose_on for draft in drafts), set[str](), []
    for draft in drafts:
        lines = [line for line in draft.lines if line.extra or line.kind not in charged]
        together.append(
            replace(
                draft,
                due_on=due_on,
                lines=lines,
                slip_fee=0 if LineKind.HANDLING_FEE in charged else draft.slip_fee,
                details={**draft.details, "statement": last_read.isoformat()},
            )
        )
        charged |= {line.kind for line in lines if line.kind in FEES and not line.extra}
    return together
