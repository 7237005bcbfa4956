"""The bill run: a few hundred contracts a transaction, with a fixed number of queries each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from billing.batches import Progress, no_progress
from billing.company.models import Company
from billing.contracts.models import Contract, lock_customers
from billing.holds.models import Hold
from billing.holds.recording import hold_for, open_run_holds, record_holds
from billing.invoicing.assessment import assess
from billing.invoicing.drafting import draft_invoices
from billing.invoicing.drafts import Draft
from billing.invoicing.loading import load_dossiers
from billing.invoicing.models import LineKind, live_charges, unbilled_extras
from billing.run.booking import book_invoices
from billing.tariffs.pricebook import PriceBook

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


def contracts_to_bill(day: date) -> QuerySet[Contract]:
    """Those not billed to their end, or with another charge waiting, or with a held item."""
    final_charge = live_charges().filter(contract=OuterRef("pk"), end=OuterRef("end_date"))
    held = open_run_holds().filter(contract=OuterRef("pk"))
    waiting = unbilled_extras().filter(contract=OuterRef("pk"))
    has_work = ~Exists(final_charge) | Exists(held) | Exists(waiting)
    supplied = Contract.objects.filter(start_reading__isnull=False, voided_on=None)
    return supplied.filter(has_work, start_date__lte=day)


def run_billing(
    day: date,
    *,
    dry_run: bool = False,
    on_hold: Callable[[Hold], object] = lambda hold: None,
    progress: Progress = no_progress,
    batch_size: int = BATCH_CONTRACTS,
) -> RunSummary:
    """Issue every invoice that may be issued on `day`. Safe to interrupt and to repeat."""
    company = Company.issuer()
    summary = RunSummary()
    for batch in _batches(day, batch_size):
        with transaction.atomic():
            lock_customers(set(batch.values()))
            drafts, holds = _draft_batch(list(batch), company, day, summary)
            if not dry_run:
                book_invoices(drafts, company, day)
                record_holds(batch, holds, day)
        overdue = sum(hold.reason == Hold.Reason.OVERDUE_READING for hold in holds)
        summary.contracts += len(batch)
        summary.invoices += len(drafts)
        summary.total += sum(draft.total for draft in drafts)
        summary.already_due += sum(draft.due_on < day for draft in drafts)
        summary.held += len(holds) - overdue
        summary.overdue_readings += overdue
        for hold in holds:
            on_hold(hold)
        progress(len(batch))
    return summary


def _batches(day: date, size: int) -> Iterator[dict[int, int]]:
    """Contract ids, each with its customer's."""
    pairs, last = contracts_to_bill(day).order_by("pk").values_list("pk", "customer"), 0
    while batch := dict(pairs.filter(pk__gt=last)[:size]):
        yield batch
        last = max(batch)


def _draft_batch(
    contract_ids: list[int], company: Company, day: date, summary: RunSummary
) -> tuple[list[Draft], list[Hold]]:
    drafts, holds = [], []
    contracts = Contract.objects.filter(pk__in=contract_ids).select_related("customer")
    # Prices are read after the lock is taken, so a correction made meanwhile is not missed.
    for dossier in load_dossiers(contracts.order_by("pk"), PriceBook()):
        found = assess(dossier, company, day)
        own = draft_invoices(dossier, found, company, day)
        drafts += own
        drafted = sum(line.kind == LineKind.GAS for draft in own for line in draft.lines)
        summary.carried_over += drafted < len(found.ready)
        if found.problem:
            holds.append(hold_for(dossier.contract, found.problem, found.problem_day, day))
    return drafts, holds
