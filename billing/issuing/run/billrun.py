"""The bill run: hundreds of contracts a transaction, with a fixed number of queries each."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Self

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, holders_of
from billing.invoicing import turns
from billing.invoicing.assessment import assess
from billing.invoicing.dossier import Dossier
from billing.invoicing.drafting import draft_invoices, spare_slip_fees
from billing.invoicing.drafts import Draft
from billing.invoicing.loading import load_dossiers
from billing.invoicing.models import LineKind, live_charges, unbilled_extras
from billing.issuing.accounts.reviewing import review
from billing.issuing.booking import book_invoices
from billing.issuing.run import statements
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import hold_for, open_run_holds, record_holds
from billing.metering.models import Reading
from billing.receivables.accounts.queries import states, unreviewed
from billing.rules.basics.dates import ONE_DAY, month_of
from billing.rules.metering.readings import ReadingKind
from billing.tariffs.pricebook import PriceBook
from billing.toolkit import clock
from billing.toolkit.batches import batched
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.lookups import Ids

BATCH_CONTRACTS = 900  # a batch has a fixed cost, and an old SQLite takes 999 parameters


@dataclass
class RunSummary:
    contracts: int = 0
    invoices: int = 0
    total: int = 0
    already_due: int = 0  # invoices issued so late that the terms' due date had passed
    carried_over: int = 0  # contracts whose small bill waits for the next one
    held: int = 0
    overdue_readings: int = 0
    waiting: int = 0  # contracts whose statement lacks another site's reading

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


@dataclass
class Batch:
    summary: RunSummary = field(default_factory=RunSummary)
    drafts: list[Draft] = field(default_factory=list)
    holds: list[Hold] = field(default_factory=list)
    carried: list[Contract] = field(default_factory=list)  # those whose `carried_to` has moved
    turns: dict[int, date] = field(default_factory=dict)  # when to look at each again
    untold: list[int] = field(default_factory=list)  # whose new reading is not invoiced yet


def contracts_to_bill() -> QuerySet[Contract]:
    """Those not billed to their end, or with another charge waiting, or with a held item."""
    has_work = Q(end_date=None) | ~_has_final_charge() | _has_loose_ends()
    return Contract.objects.filter(has_work, start_reading__isnull=False, voided_on=None)


def wound_up() -> QuerySet[Contract]:
    """Those that will have no further bill. One that ends while stopped has no final charge."""
    resumed = Reading.objects.filter(
        contract=OuterRef("contract"), kind=ReadingKind.RESUME, day__gte=OuterRef("end")
    )
    stop = live_charges().filter(~Exists(resumed), contract=OuterRef("pk"), metering__stopped=True)
    is_billed = Q(end_date__isnull=False) & (_has_final_charge() | Exists(stop))
    return Contract.objects.filter(Q(voided_on__isnull=False) | (is_billed & ~_has_loose_ends()))


def _has_final_charge() -> Q:
    return Q(Exists(live_charges().filter(contract=OuterRef("pk"), end=OuterRef("end_date"))))


def _has_loose_ends() -> Q:
    own = {"contract": OuterRef("pk")}
    return Q(Exists(open_run_holds().filter(**own))) | Q(Exists(unbilled_extras().filter(**own)))


def id_ranges(day: date, size: int = BATCH_CONTRACTS) -> list[tuple[int, int]]:
    """The first and last contract of each batch."""
    return [(batch[0], batch[-1]) for batch in batched(turns.whose_turn(day), size)]


def run_billing(
    day: date,
    *,
    dry_run: bool = False,
    on_batch: Callable[[Batch], object] = lambda batch: None,
    batch_size: int = BATCH_CONTRACTS,
) -> RunSummary:
    """Issue every invoice that may be issued on `day`. Safe to interrupt and to repeat."""
    company, summary = Company.issuer(), RunSummary()
    for ids in id_ranges(day, batch_size):
        batch = bill_batch(ids, company, day, dry_run=dry_run)
        summary += batch.summary
        on_batch(batch)
    return summary


@retry_deadlocks
def bill_batch(ids: tuple[int, int], company: Company, day: date, *, dry_run: bool) -> Batch:
    if not dry_run:
        clock.require_come(day)  # a stored run brings its own day
    due = {pk for pk, turn in turns.turns_within(*ids) if turn <= day}
    due = statements.with_other_sites(due, day)
    if dry_run:
        return _draft(_to_bill(due), company, day)
    with transaction.atomic():
        lock_customers(customers := {customer for _pk, customer in holders_of(due)})
        if waiting := unreviewed(customers):
            review(waiting, day)
        seen = turns.seen_turns(due)
        contracts = _to_bill(due)
        # One that has changed hands meanwhile is not locked, and waits for the next run.
        batch = _draft([each for each in contracts if each.customer_id in customers], company, day)
        record_holds(batch.turns, batch.holds, day)
        Contract.objects.bulk_update(batch.carried, ["carried_to"])
        turns.take_turns(seen)
        again = {each.pk: batch.turns.get(each.pk, each.start_date) for each in contracts}
        turns.give_turns({pk: turn for pk, turn in again.items() if turn < date.max})
        turns.give_turns(dict.fromkeys(batch.untold, day), is_for_mail=True)
        book_invoices(batch.drafts, company, day)  # last, since it holds the invoice counter
    return batch


def _to_bill(ids: Ids) -> list[Contract]:
    own = contracts_to_bill().filter(pk__among=ids)
    return list(own.select_related("customer").order_by("pk"))


def _draft(contracts: Iterable[Contract], company: Company, day: date) -> Batch:
    batch, sites = Batch(), list[statements.Site]()
    summary = batch.summary
    # Prices are read after the lock is taken, so a correction made meanwhile is not missed.
    for dossier in load_dossiers((c for c in contracts if c.start_date <= day), PriceBook()):
        found, contract = assess(dossier, company, day), dossier.contract
        own = draft_invoices(dossier, found, company, day)
        summary.contracts += 1
        batch.turns[contract.pk] = date.min if found.problem else found.changes_on
        is_carried = sum(x.kind == LineKind.GAS for d in own for x in d.lines) < len(found.ready)
        if is_carried:
            summary.carried_over += 1
            batch.turns[contract.pk] = min(batch.turns[contract.pk], _carried_until(dossier, day))
            if contract.carried_to != found.ready[-1].period.end:
                contract.carried_to = found.ready[-1].period.end
                batch.carried.append(contract)
        if (is_carried or found.waiting) and found.usage[-1].end > contract.usage_told_until:
            batch.untold.append(contract.pk)
        if found.problem:
            batch.holds.append(hold_for(contract, found.problem, found.problem_day, day))
        if dossier.is_on_a_statement(day):
            sites.append(statements.Site(contract, found, own))
        else:
            batch.drafts += own
    joined, waiting = statements.joined(sites, day)
    batch.drafts += joined
    summary.waiting = len(waiting)
    batch.turns |= {pk: min(batch.turns[pk], month_of(day, 1)) for pk in waiting}
    with_slips = states({draft.contract.customer_id for draft in batch.drafts if draft.slip_fee})
    credit = {pk: state.credit_before(day) for pk, state in with_slips.items() if state.credit}
    batch.drafts = [*spare_slip_fees(batch.drafts, credit)]
    summary.invoices, summary.total = len(batch.drafts), sum(each.total for each in batch.drafts)
    summary.already_due = sum(draft.due_on < day for draft in batch.drafts)
    summary.overdue_readings = sum(h.reason == Hold.Reason.OVERDUE_READING for h in batch.holds)
    summary.held = len(batch.holds) - summary.overdue_readings
    return batch


def _carried_until(dossier: Dossier, day: date) -> date:
    """The month and the way of paying decide whether a bill is carried over."""
    changes = [since for since, _kind in dossier.methods]
    if dossier.method_waits_since:
        changes.append(dossier.method_waits_since + ONE_DAY)
    return min([month_of(day, 1), *(each for each in changes if each > day)])
