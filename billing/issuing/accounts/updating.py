"""Bringing what is stored into line with the facts."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from functools import cached_property

from django.dispatch import Signal

from billing.contracts.company.models import Company
from billing.invoicing.models import Extra
from billing.issuing.accounts import charges, documents, failures
from billing.issuing.accounts.documents import Issued
from billing.issuing.accounts.moves import succession_drafts
from billing.receivables.accounts.differences import Difference, compare
from billing.receivables.accounts.loading import load_accounts
from billing.receivables.accounts.resuming import resume_accounts
from billing.receivables.accounts.storing import store
from billing.receivables.debts.rows import DebtRow
from billing.receivables.ledger.months import first_open_day
from billing.receivables.payments.models import Payment
from billing.rules.receivables.consequences import FOR_PAYING_LATE
from billing.toolkit.batches import batched
from billing.toolkit.inserting import insert_all

# Sent with `today` and `days`: for each debt whose unpaid amount has changed, the day of its cause.
debts_changed = Signal()
BATCH_ACCOUNTS = 200
MOST_ROUNDS = 200  # a document is a new fact, which can call for another


def update_accounts(customers: Iterable[int], day: date, *, issued: Sequence[Issued] = ()) -> None:
    """After any fact. It also sends the invoices. The caller's transaction holds the customers."""
    writer = _Writer(day, issued)
    writer.replay({*customers})
    writer.finish()


def take_in(
    day: date,
    *,
    issued: Sequence[Issued] = (),
    payments: Sequence[Payment] = (),
    old_bills: Sequence[DebtRow] = (),
) -> None:
    """As `update_accounts`, for facts that mostly need no history. It also sends the invoices."""
    writer = _Writer(day, issued, payments)
    accounts, afresh = resume_accounts([*(each.debt for each in issued), *old_bills], payments)
    simple = []
    for difference in map(compare, accounts):
        if all(change.cause.kind in FOR_PAYING_LATE for change in difference.charges):
            simple.append(difference)
        else:
            afresh |= difference.account.states.keys()
    writer.store(simple)
    writer.replay(afresh)
    writer.finish()


class _Writer:
    def __init__(
        self, day: date, issued: Sequence[Issued] = (), payments: Sequence[Payment] = ()
    ) -> None:
        self.day, self.issued = day, [*issued]
        self.paid_on: dict[int, date] = {}  # when each customer's first new payment was posted
        for each in payments:
            self.paid_on[each.customer_id] = min(
                each.posted_on, self.paid_on.get(each.customer_id, date.max)
            )
        self.demands: list[failures.Demand] = []
        self.left: dict[int, int] = {}
        self.changed_on: dict[int, date] = {}

    @cached_property
    def company(self) -> Company:
        return Company.issuer()

    def replay(self, customers: Collection[int]) -> None:
        for batch in batched(sorted(customers), BATCH_ACCOUNTS):
            for _round in range(MOST_ROUNDS):
                settled, unsettled = [], list[int]()
                for difference in map(compare, load_accounts(batch)):
                    if self._issue_documents(difference):
                        unsettled += difference.account.states
                    else:
                        settled.append(difference)
                self.store(settled)
                if not (batch := unsettled):
                    break
            else:
                raise RuntimeError(f"The accounts of customers {batch} do not come to rest.")

    def _issue_documents(self, difference: Difference) -> bool:
        """True if there were any. Charges come first, since they change what there is to move."""
        urgent = any(any(each.corrections()) for each in difference.charges)
        if not (urgent or difference.moves or difference.clearing.failed):
            return False
        day = max(self.day, first_open_day())
        if not urgent and (demands := [*failures.demands(difference, self.company, day)]):
            self.demands += demands
            return True
        drafting = charges.corrections if urgent else succession_drafts
        drafts = [*drafting(difference, self.company, day)]
        if drafts:
            day = max([day, *(draft.corrects.issued_on for draft in drafts if draft.corrects)])
            self.issued += documents.record(drafts, self.company, day)
        return bool(drafts)

    def store(self, differences: Sequence[Difference]) -> None:
        dated = [(each, self._cause_day(each)) for each in differences]
        store(dated)
        stale = [r.extra for d in differences for c in d.charges for r in c.waiting if r.extra]
        if stale:
            Extra.objects.filter(pk__among=stale).delete()
        insert_all(extra for each in differences for extra in charges.next_lines(each))
        for difference, day in dated:
            for pk, (left, _bearing) in difference.open.items():
                if left != difference.account.debts[pk].left:
                    self.left[pk], self.changed_on[pk] = left, day

    def _cause_day(self, difference: Difference) -> date:
        own = [self.paid_on[pk] for pk in difference.account.states if pk in self.paid_on]
        return min(own, default=self.day)

    def finish(self) -> None:
        fees = [demand.fees for demand in self.demands if demand.fees]
        documents.note_credit([*self.issued, *fees], self.left)
        for demand in self.demands:
            if not failures.send_demand(demand, self.company) and demand.fees:
                self.issued.append(demand.fees)
        if self.issued:
            documents.send(self.issued, self.left, self.company)
        if self.changed_on:
            debts_changed.send(None, days=self.changed_on, today=self.day)
