"""A bill run as stored batches, for Celery workers to share. Every task is safe to run twice."""

import logging
from contextlib import nullcontext
from datetime import date, timedelta

from celery import shared_task
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from billing.contracts.company.models import Company
from billing.issuing.run import billrun, findings
from billing.issuing.run.models import BillRun, RunBatch
from billing.rules.errors import BillingError
from billing.toolkit import background
from billing.toolkit.batches import Progress, no_progress
from billing.toolkit.deadlocks import retry_deadlocks

logger = logging.getLogger(__name__)

STALLED_AFTER = timedelta(minutes=2)
MAX_FAILURES = 3


@transaction.atomic
def plan_run(day: date, *, is_preview: bool = False, by: str = "") -> BillRun:
    Company.issuer()
    run = BillRun.objects.create(day=day, is_preview=is_preview, started_by=by)
    RunBatch.objects.bulk_create(
        RunBatch(run=run, first_contract=first, last_contract=last)
        for first, last in billrun.id_ranges(day, billrun.BATCH_CONTRACTS)
    )
    return run


def to_do() -> QuerySet[RunBatch]:
    return RunBatch.objects.filter(done_at=None, failures__lt=MAX_FAILURES).order_by("pk")


def set_going(run: BillRun) -> None:
    background.start(hand_out if background.has_workers() else finish_run, run_id=run.pk)


def run_with_workers(day: date, progress: Progress = no_progress) -> billrun.RunSummary:
    """This process bills too, so the run ends even if no worker is free."""
    run = plan_run(day)
    background.start(hand_out, run_id=run.pk)
    finish_run(run_id=run.pk, progress=progress)
    found = findings.of_run(run)
    if left := found.batches - found.batches_done:
        raise BillingError(
            gettext_noop("Batches that failed: %(count)s. The log says why."), count=left
        )
    return found.summary


@shared_task(name="billing.hand_out_run")
def hand_out(*, run_id: int) -> None:
    for batch_id in to_do().filter(run=run_id).values_list("pk", flat=True):
        bill_stored_batch.delay(batch_id=batch_id)


@shared_task(name="billing.finish_run")
def finish_run(*, run_id: int, progress: Progress = no_progress) -> None:
    """Work alongside any workers, then wait for the batches that they hold."""
    for waits in (False, True):
        for batch_id in to_do().filter(run=run_id).values_list("pk", flat=True):
            bill_stored_batch(batch_id=batch_id, waits=waits)
            progress(not waits)


@shared_task(name="billing.bill_batch")
@retry_deadlocks
def bill_stored_batch(*, batch_id: int, waits: bool = False) -> None:
    own = to_do().filter(pk=batch_id)
    run = BillRun.objects.filter(batches__in=own).first()
    if run is None:
        return
    try:
        # A preview writes nothing else, and on SQLite a transaction would keep every writer out.
        with nullcontext() if run.is_preview else transaction.atomic():
            stored = (
                own if run.is_preview else own.select_for_update(skip_locked=not waits)
            ).first()
            if stored:
                ids = stored.first_contract, stored.last_contract
                batch = billrun.bill_batch(ids, Company.issuer(), run.day, dry_run=run.is_preview)
                noted = findings.of_batch(batch, with_changes=run.is_preview)
                own.update(done_at=timezone.now(), findings=noted)
    except (InterfaceError, OperationalError):
        raise  # the database's trouble, not the batch's
    except Exception:
        logger.exception("Batch %s of bill run %s failed.", batch_id, run.pk)
        own.update(failures=F("failures") + 1)


def stalled_runs() -> QuerySet[BillRun]:
    since = timezone.now() - STALLED_AFTER
    moving = RunBatch.objects.filter(run=OuterRef("pk"), done_at__gt=since)
    return BillRun.objects.filter(
        Exists(to_do().filter(run=OuterRef("pk"))), ~Exists(moving), started_at__lt=since
    )


@shared_task(name="billing.sweep_runs")
def sweep_runs() -> None:
    """Hand over again the batches that a dead worker or the broker has lost."""
    for run in stalled_runs():
        hand_out(run_id=run.pk)
