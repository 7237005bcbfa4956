"""The bill run: a few hundred contracts a transaction, with a fixed number of queries each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Self

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.contracts.company.models import Company
from billing.contracts.models import Contract, lock_customers
from billing.invoicing.assessment import assess
from billing.invoicing.drafting import draft_invoices, spare_slip_fees
from billing.invoicing.drafts import Draft
from billing.invoicing.loading import load_dossiers
from billing.invoicing.models import LineKind, live_charges, unbilled_extras
from billing.issuing.accounts.reviewing import review
from billing.issuing.booking import book_invoices
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import hold_for, open_run_holds, record_holds
from billing.metering.models import Reading
from billing.receivables.accounts.queries import states
from billing.rules.metering.readings import ReadingKind
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.batches import Progress, no_progress

BATCH_CONTRACTS = 500


@dataclass
class RunSummary:
    contracts: int = 0
    invoices: int = 0
    total: int = 0
    already_due: int = 0  # invoices issued so late that the terms' due date had passed
    carried_over: int = 0  # contracts whose small bill waits for the next one
    held: int = 0
    overdue_readings: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


@dataclass
class Batch:
    summary: RunSummary = field(default_factory=RunSummary)
    drafts: list[Draft] = field(default_factory=list)
    holds: list[Hold] = field(default_factory=list)
    carried: list[Contract] = field(default_factory=list)  # those whose `carried_to` has moved


def contracts_to_bill(day: date) -> QuerySet[Contract]:
    """Those not billed to their end, or with another charge waiting, or with a held item."""
    has_work = Q(end_date=None) | ~_has_final_charge() | _has_loose_ends()
    supplied = Contract.objects.filter(start_reading__isnull=False, voided_on=None)
    return supplied.filter(has_work, start_date__lte=day)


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


def id_ranges(day: date, size: int) -> Iterator[tuple[int, int]]:
    """The first and last contract of each batch."""
    ids, last = contracts_to_bill(day).order_by("pk").values_list("pk", flat=True), 0
    while batch := list(ids.filter(pk__gt=last)[:size]):
        last = batch[-1]
        yield batch[0], last


def run_billing(
    day: date,
    *,
    dry_run: bool = False,
    on_hold: Callable[[Hold], object] = lambda hold: None,
    progress: Progress = no_progress,
    batch_size: int = BATCH_CONTRACTS,
) -> RunSummary:
    """Issue every invoice that may be issued on `day`. Safe to interrupt and to repeat."""
    company, summary = Company.issuer(), RunSummary()
    for ids in id_ranges(day, batch_size):
        batch = bill_batch(ids, company, day, dry_run=dry_run)
        summary += batch.summary
        for hold in batch.holds:
            on_hold(hold)
        progress(batch.summary.contracts)
    return summary


def bill_batch(ids: tuple[int, int], company: Company, day: date, *, dry_run: bool) -> Batch:
    due = contracts_to_bill(day).filter(pk__range=ids)
    if dry_run:
        return _draft(due, company, day)
    with transaction.atomic():
        holders = dict(due.values_list("pk", "customer"))
        lock_customers({*holders.values()})
        if unreviewed := [pk for pk, s in states({*holders.values()}).items() if not s.is_reviewed]:
            review(unreviewed, day)
        # One that has changed hands meanwhile is not locked, and waits for the next run.
        locked = Contract.objects.filter(pk__among=holders, customer__among={*holders.values()})
        batch = _draft(locked.filter(voided_on=None), company, day)
        record_holds(holders, batch.holds, day)
        Contract.objects.bulk_update(batch.carried, ["carried_to"])
        book_invoices(batch.drafts, company, day)  # last, since it holds the invoice counter
    return batch


def _draft(contracts: QuerySet[Contract], company: Company, day: date) -> Batch:
    batch = Batch()
    summary = batch.summary
    # Prices are read after the lock is taken, so a correction made meanwhile is not missed.
    for dossier in load_dossiers(contracts.select_related("customer").order_by("pk"), PriceBook()):
        found, contract = assess(dossier, company, day), dossier.contract
        own = draft_invoices(dossier, found, company, day)
        batch.drafts += own
        summary.contracts += 1
        if sum(line.kind == LineKind.GAS for each in own for line in each.lines) < len(found.ready):
            summary.carried_over += 1
            if contract.carried_to != found.ready[-1].period.end:
                contract.carried_to = found.ready[-1].period.end
                batch.carried.append(contract)
        if found.problem:
            batch.holds.append(hold_for(contract, found.problem, found.problem_day, day))
    with_slips = states({draft.contract.customer_id for draft in batch.drafts if draft.slip_fee})
    credit = {pk: state.credit_before(day) for pk, state in with_slips.items() if state.credit}
    batch.drafts = [*spare_slip_fees(batch.drafts, credit)]
    summary.invoices, summary.total = len(batch.drafts), sum(each.total for each in batch.drafts)
    summary.already_due = sum(draft.due_on < day for draft in batch.drafts)
    summary.overdue_readings = sum(h.reason == Hold.Reason.OVERDUE_READING for h in batch.holds)
    summary.held = len(batch.holds) - summary.overdue_readings
    return batch
