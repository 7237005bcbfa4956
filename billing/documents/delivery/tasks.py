"""Celery tasks that drain the outbox. Each is safe to run twice."""

from collections import Counter
from datetime import timedelta
from itertools import chain

from celery import shared_task
from django.db.models import Q
from django.utils import timezone

from billing.contracts.company.models import Company
from billing.documents.delivery import outbox, stops
from billing.documents.delivery.envelopes import Envelopes
from billing.documents.delivery.sending import Sender
from billing.toolkit.batches import Progress, batched, free_last_batch, no_progress
from billing.toolkit.cores import on_every_core
from billing.toolkit.restores import require_resumed, unresumed

BATCH_MAILS = 100
HANDED_OVER_FOR = timedelta(minutes=10)  # then the task expires, and the sweeper makes a new one


@shared_task(name="billing.send_deliveries")
def send_deliveries(*, delivery_ids: list[int]) -> dict[str, int]:
    """Store each delivery's PDFs, then mail them. Returns a count of each outcome."""
    stop = stops.current()
    if unresumed().exists() or (stop and stop.is_paused):
        return {}
    free_last_batch()
    company = Company.issuer()
    sender = Sender(company, stop)
    while claimed := outbox.claim(delivery_ids, claimed_at := timezone.now()):
        envelopes = Envelopes(claimed, company)
        while claimed and not sender.has_stopped:
            sender.send(claimed.pop(0), envelopes)
            if timezone.now() - claimed_at > outbox.CLAIM_LASTS / 2:
                break  # a slow server: claim the rest anew, before another sender can
        sender.close()
        outbox.release(claimed)
        delivery_ids = [] if sender.has_stopped else [each.pk for each in claimed]
    stops.lift_if_idle()
    return dict(sender.outcomes)


def send_pending(progress: Progress = no_progress, processes: int | None = None) -> Counter[str]:
    """Send all that is queued on this machine, without waiting for any retry's turn."""
    require_resumed()
    outcomes: Counter[str] = Counter()
    batches = [*batched(outbox.in_turn().values_list("pk", flat=True), BATCH_MAILS)]
    trials = 1 if stops.end_pause() else 0
    rest = on_every_core(_send_batch, batches[trials:], processes)
    for done in chain(map(_send_batch, batches[:trials]), rest):
        outcomes.update(done)
        progress(sum(done.values()))
    return outcomes


def _send_batch(ids: list[int]) -> dict[str, int]:
    return send_deliveries(delivery_ids=ids)


@shared_task(name="billing.sweep_outbox")
def sweep_outbox() -> int:
    """Hand the mail that is due to the workers. Celery beat calls this every minute."""
    stop = stops.current()
    if unresumed().exists() or (stop and stop.is_paused):
        return 0
    now = timezone.now()
    due = outbox.in_turn().filter(Q(retry_at=None) | Q(retry_at__lte=now))
    ids = list(due.values_list("pk", flat=True)[: BATCH_MAILS if stop else None])  # one trial
    for batch in batched(ids, BATCH_MAILS):
        outbox.pending().filter(pk__in=batch).update(retry_at=now + HANDED_OVER_FOR)
        send_deliveries.apply_async(kwargs={"delivery_ids": batch}, expires=HANDED_OVER_FOR.seconds)
    return len(ids)


def hand_over_now() -> int:
    """As `sweep_outbox`, for someone who asks: it does not wait out a stop's pause."""
    require_resumed()
    stops.end_pause()
    return sweep_outbox()
