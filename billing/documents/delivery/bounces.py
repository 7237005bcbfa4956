"""Mail that will never arrive goes by post at once, and its letter asks for another address."""

import re
import smtplib
from datetime import datetime, timedelta

from django.db import transaction

from billing.contracts.models import Customer
from billing.documents.delivery.models import Delivery

BOUNCED = "Bounced:"
BOUNCES_WITHIN = timedelta(days=5)  # mail servers give up after about as long
POLICY = re.compile(rb"5\.7\.")  # as in "relaying denied": it is we who are refused


def is_permanent(error: Exception) -> bool:
    """Whether this address is refused for good. A refused login or sender is ours to mend."""
    from anymail.exceptions import AnymailRecipientsRefused  # slow to import

    if not (reply := _reply(error)):
        return isinstance(error, AnymailRecipientsRefused)
    code, text = reply
    return code >= 500 and code != 530 and not POLICY.match(text)


def cause_of(error: Exception) -> str:
    """For staff to read."""
    words = f"{type(error).__name__}: {error}"
    if reply := _reply(error):
        words = f"{reply[0]} {reply[1].decode(errors='replace')}"
    return f"{BOUNCED} {words}" if is_permanent(error) else words


def _reply(error: Exception) -> tuple[int, bytes] | None:
    """What the server said of this mail's address or content."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return next(iter(error.recipients.values()))
    if isinstance(error, smtplib.SMTPDataError) and isinstance(error.smtp_error, bytes):
        return error.smtp_code, error.smtp_error
    return None


def note_refusal(address: str) -> None:
    Customer.objects.filter(email=address).update(refused_email=address)


@transaction.atomic
def take_bounce(address: str, cause: str, at: datetime) -> None:
    """Services name a mail each in their own way, so all that was lately sent there is posted."""
    note_refusal(address)
    sent = Delivery.objects.filter(customer__email=address, sent_to=address)
    lately = at - BOUNCES_WITHIN, at + timedelta(minutes=5)  # the two clocks may differ
    sent.filter(status=Delivery.Status.SENT, sent_at__range=lately).update(
        status=Delivery.Status.FAILED, last_error=f"{BOUNCED} {cause}"
    )
