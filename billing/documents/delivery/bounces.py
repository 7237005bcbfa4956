"""Marking the addresses that bounce, and taking a service's later reports of what it had taken.

Mail that will never arrive goes by post at once, and its letter asks for another address.
"""

from collections.abc import Collection
from datetime import datetime, timedelta
from itertools import groupby

from django.db import transaction
from django.utils import timezone

from billing.contracts.models import Customer
from billing.documents.delivery import outbox, stops
from billing.documents.delivery.models import Delivery
from billing.documents.delivery.replies import BOUNCED, Failure, Fault

BOUNCES_WITHIN = timedelta(days=5)  # mail servers give up after about as long
CLOCKS_DIFFER = timedelta(minutes=5)
NEIGHBOURS = 50  # rows on each side, among which a run is looked for
# The service takes a trial too, and reports later, so each trial sends all that is waiting.
PAUSE_AFTER_REPORTS = timedelta(hours=6)


def mark(address: str, reported_at: datetime | None = None) -> None:
    own = Customer.objects.filter(email=address)
    own.update(refused_email=address, bounce_reported_at=reported_at)


def clear(addresses: Collection[str]) -> None:
    marked = Customer.objects.filter(email__in=addresses).exclude(refused_email="")
    marked.update(refused_email="", bounce_reported_at=None)


def take_arrival(address: str, at: datetime) -> None:
    if Customer.objects.filter(email=address, bounce_reported_at__lt=at).exists():
        clear([address])


@transaction.atomic
def take_failure(address: str, failure: Failure, at: datetime) -> None:
    """Services name a mail each in their own way, so this is for all that was lately sent there."""
    if failure.fault is Fault.ADDRESS:
        mark(address, at)
    lately = at - BOUNCES_WITHIN, at + CLOCKS_DIFFER
    sent = Delivery.objects.filter(
        status=Delivery.Status.SENT, sent_to=address, sent_at__range=lately
    ).order_by("pk")
    returned = [*sent.filter(customer=None), *sent.filter(customer__email=address)]  # by index
    now, is_stopped = timezone.now(), bool(stops.current())
    for each in returned:
        is_on_paper = each.by_post or bool(each.print_batch_id)
        if is_stopped:
            each.failing_since = None
        outbox.put_back(each, failure.cause, now, for_good=failure.is_final or is_on_paper)
    if returned and not failure.is_final and (run := _run_around(returned[-1], at)):
        waiting = [each for each in run if not (each.by_post or each.print_batch_id)]
        stops.stop(failure, waiting, now + PAUSE_AFTER_REPORTS)


def _run_around(returned: Delivery, at: datetime) -> list[Delivery]:
    """Reports come in any order, so a run is of mails that left one after another."""
    near = Delivery.objects.filter(
        pk__range=(returned.pk - NEIGHBOURS, returned.pk + NEIGHBOURS),
        sent_at__gte=at - BOUNCES_WITHIN,
    )
    unblamed = near.exclude(last_error__startswith=BOUNCED).order_by("pk")
    for came_back, mails in groupby(unblamed, lambda each: bool(each.last_error)):
        run = [*mails]
        if came_back and returned in run and len({each.sent_to for each in run}) >= stops.RUN:
            return [each for each in run if each.status != Delivery.Status.CANCELLED]
    return []
