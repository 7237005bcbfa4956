"""Celery tasks that drain the outbox. Each is safe to run twice."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta

from celery import shared_task
from django.core.mail import get_connection
from django.db.models import Q
from django.utils import timezone

from billing.contracts.company.models import Company
from billing.documents.delivery import outbox
from billing.documents.delivery.mail import compose, delivery_pdfs
from billing.toolkit.batches import Progress, batched, no_progress

BATCH_MAILS = 20
HANDED_OVER_FOR = timedelta(minutes=10)  # then the task expires, and the sweeper makes a new one


@shared_task(name="billing.send_deliveries")
def send_deliveries(*, delivery_ids: list[int]) -> dict[str, int]:
    """Store each delivery's PDFs, then mail them. Returns a count of each outcome."""
    company, connection = Company.issuer(), get_connection()
    outcomes: Counter[str] = Counter()
    for delivery_id in delivery_ids:
        if not (delivery := outbox.claim(delivery_id, timezone.now())):
            continue
        address = delivery.address
        try:
            pdfs = delivery_pdfs(delivery)
            if address:
                connection.open()
                connection.send_messages([compose(delivery, pdfs, company)])
        except Exception as error:  # whatever the cause, it is recorded and the others go on
            outbox.record_failure(delivery, f"{type(error).__name__}: {error}", timezone.now())
            outcomes["failed"] += 1
            with suppress(OSError):
                connection.close()
        else:
            outbox.record_done(delivery, address, timezone.now())
            outcomes[str(delivery.status)] += 1
    with suppress(OSError):
        connection.close()
    return dict(outcomes)


def send_pending(progress: Progress = no_progress) -> Counter[str]:
    """Send all that is queued in this process, without waiting for any retry's turn."""
    outcomes: Counter[str] = Counter()
    for batch in batched(list(outbox.pending().values_list("pk", flat=True)), BATCH_MAILS):
        outcomes.update(send_deliveries(delivery_ids=batch))
        progress(len(batch))
    return outcomes


@shared_task(name="billing.sweep_outbox")
def sweep_outbox() -> int:
    """Hand the mail that is due to the workers. Celery beat calls this every minute."""
    now = timezone.now()
    due = outbox.pending().filter(Q(retry_at=None) | Q(retry_at__lte=now))
    ids = list(due.values_list("pk", flat=True))
    for batch in batched(ids, BATCH_MAILS):
        outbox.pending().filter(pk__in=batch).update(retry_at=now + HANDED_OVER_FOR)
        send_deliveries.apply_async(kwargs={"delivery_ids": batch}, expires=HANDED_OVER_FOR.seconds)
    return len(ids)
