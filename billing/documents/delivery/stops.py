"""When mail after mail fails, the fault is ours. The sending stops, and staff are told.

A few mails are tried again after each pause, and the first that goes lifts the stop. Meanwhile no
address is marked, and no mail is given up.
"""

from collections.abc import Iterable
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from billing.documents.delivery import outbox
from billing.documents.delivery.models import Delivery, MailStop
from billing.documents.delivery.replies import BOUNCED, Failure, Fault
from billing.rules.errors import BillingError

RUN = 5  # addresses that fail one after another
PAUSE = timedelta(minutes=5)
STOPPED = gettext_noop(
    "Sending has stopped, and the mail is waiting. Remove the cause, then send it again: %(cause)s"
)


def current() -> MailStop | None:
    stop = MailStop.objects.first()
    return stop if stop and outbox.pending().exists() else None


@transaction.atomic
def stop(failure: Failure, failed: Iterable[Delivery], retry_at: datetime) -> MailStop:
    """The mails of the run wait with the rest, whatever was said of them."""
    facts = {
        "cause": failure.cause.removeprefix(f"{BOUNCED} "),
        "blames_addresses": failure.fault is Fault.ADDRESS,
        "retry_at": retry_at,
    }
    unsent = (Delivery.Status.PENDING, Delivery.Status.FAILED)
    for each in failed:
        Delivery.objects.filter(pk=each.pk, status__in=unsent).update(
            status=Delivery.Status.PENDING,
            failing_since=None,
            retry_at=None,
            last_error=each.last_error.removeprefix(f"{BOUNCED} "),
        )
    return MailStop.objects.update_or_create(pk=1, defaults=facts)[0]


def end_pause() -> bool:
    """Whoever asks for the mail to be sent need not wait for the next trial."""
    return bool(MailStop.objects.update(retry_at=timezone.now()))


def lift(known: MailStop) -> None:
    """Unless it has been stopped again since."""
    MailStop.objects.filter(retry_at__lte=known.retry_at).delete()


def lift_if_idle() -> None:
    if MailStop.objects.exists() and not outbox.pending().exists():
        MailStop.objects.all().delete()


def require_sending() -> None:
    if found := current():
        raise BillingError(STOPPED, cause=found.cause)
