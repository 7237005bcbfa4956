"""Celery tasks that drain the outbox. Each is safe to run twice."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta
from typing import Any

from celery import shared_task
from django.core.mail import get_connection
from django.db.models import Q
from django.utils import timezone

from billing.contracts.company.models import Company
from billing.contracts.models import Customer
from billing.documents.delivery import bounces, outbox
from billing.documents.delivery.envelopes import Envelopes
from billing.documents.delivery.mail import compose
from billing.documents.delivery.models import Delivery
from billing.toolkit.batches import Progress, batched, free_last_batch, no_progress
from billing.toolkit.cores import on_every_core
from billing.toolkit.restores import require_resumed, unresumed

BATCH_MAILS = 100
HANDED_OVER_FOR = timedelta(minutes=10)  # then the task expires, and the sweeper makes a new one


@shared_task(name="billing.send_deliveries")
def send_deliveries(*, delivery_ids: list[int]) -> dict[str, int]:
    """Store each delivery's PDFs, then mail them. Returns a count of each outcome."""
    if unresumed().exists():
        return {}
    free_last_batch()
    company, outcomes = Company.issuer(), Counter[str]()
    while claimed := outbox.claim(delivery_ids, claimed_at := timezone.now()):
        envelopes, connection = Envelopes(claimed, company), get_connection()
        while claimed:
            outcomes[_send(claimed.pop(0), envelopes, connection, company)] += 1
            if timezone.now() - claimed_at > outbox.CLAIM_LASTS / 2:
                break  # a slow server: claim the rest anew, before another sender can
        with suppress(OSError):
            connection.close()
        outbox.release(claimed)
        delivery_ids = [each.pk for each in claimed]
    return dict(outcomes)


def _send(delivery: Delivery, envelopes: Envelopes, connection: Any, company: Company) -> str:
    """It is recorded at once, so that a crash repeats one mail at most."""
    address = delivery.address
    try:
        enclosures = [*envelopes.enclosures(delivery)]
        if address:
            connection.open()
            connection.send_messages([compose(delivery, enclosures, company)])
    except Exception as error:  # whatever the cause, it is recorded and the others go on
        if for_good := bounces.is_permanent(error):
            bounces.note_refusal(address)
        outbox.record_failure(delivery, bounces.cause_of(error), timezone.now(), for_good=for_good)
        with suppress(OSError):
            connection.close()
        return "failed"
    if delivery.customer and delivery.customer.mail_bounces:
        Customer.objects.filter(email=address).update(refused_email="")
    outbox.record_done(delivery, address, timezone.now())
    return str(delivery.status)


def send_pending(progress: Progress = no_progress, processes: int | None = None) -> Counter[str]:
    """Send all that is queued on this machine, without waiting for any retry's turn."""
    require_resumed()
    outcomes: Counter[str] = Counter()
    batches = [*batched(outbox.pending().values_list("pk", flat=True), BATCH_MAILS)]
    for done in on_every_core(_send_batch, batches, processes):
        outcomes.update(done)
        progress(sum(done.values()))
    return outcomes


def _send_batch(ids: list[int]) -> dict[str, int]:
    return send_deliveries(delivery_ids=ids)


@shared_task(name="billing.sweep_outbox")
def sweep_outbox() -> int:
    """Hand the mail that is due to the workers. Celery beat calls this every minute."""
    if unresumed().exists():
        return 0
    now = timezone.now()
    due = outbox.pending().filter(Q(retry_at=None) | Q(retry_at__lte=now))
    ids = list(due.values_list("pk", flat=True))
    for batch in batched(ids, BATCH_MAILS):
        outbox.pending().filter(pk__in=batch).update(retry_at=now + HANDED_OVER_FOR)
        send_deliveries.apply_async(kwargs={"delivery_ids": batch}, expires=HANDED_OVER_FOR.seconds)
    return len(ids)
