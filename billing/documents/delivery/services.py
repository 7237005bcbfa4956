"""What mail services' APIs need, and what their answers and reports mean. Anymail calls these."""

from typing import Any

from anymail.signals import EventType, RejectReason, post_send, pre_send
from django.dispatch import receiver

from billing.documents.delivery.replies import Failure, Fault, NotTakenError, fault_in

TAKE_NO_HEADERS = ("Brevo", "SendinBlue", "MailerSend")  # none of ours, or only on dearer plans
MOST_ATTACHMENTS = {"Scaleway": 10}
REFUSED, FAILED = {"invalid", "rejected"}, {"failed"}
NOT_DELIVERED = (EventType.BOUNCED, EventType.REJECTED, EventType.FAILED)
# Anymail gives hard and soft bounces one name. Each service keeps its own under one of these keys.
KINDS = ("Type", "SuppressionReason", "event", "type", "error", "reason")


@receiver(pre_send)
def fit_to_service(message: Any, esp_name: str, **more: Any) -> None:
    if any(address.startswith('"') for address in message.to):  # Anymail would drop the quotes
        raise NotTakenError(Fault.UNMAILABLE, "Only SMTP can send to an address that needs quotes.")
    message.extra_headers.pop("Message-ID", None)  # each sets its own, and Mailjet refuses ours
    if esp_name in TAKE_NO_HEADERS:
        message.extra_headers.clear()


@receiver(post_send)
def require_taken(status: Any, esp_name: str, **more: Any) -> None:
    """Anymail counts a "failed" mail as sent, and does not say why one was refused."""
    if found := status.status & (REFUSED | FAILED):
        words = f"{esp_name}: {getattr(status.esp_response, 'text', status.esp_response)}"
        fault = fault_in(words, names_address=True) if found & REFUSED else Fault.PASSING
        raise NotTakenError(fault, words)


def failure_in(event: Any) -> Failure | None:
    """None unless the report is of a mail that will not arrive."""
    own = event.esp_event if isinstance(event.esp_event, dict) else {}
    own = own.get("event-data", own)  # Mailgun's
    kinds = [own[key] for key in KINDS if isinstance(own.get(key), str)]
    said = dict.fromkeys(filter(None, [event.mta_response, *kinds, event.description]))
    words = " / ".join(map(str, said)) or event.reject_reason or event.event_type
    is_held = event.event_type == EventType.QUEUED and "suppression list" in words  # by Postal
    is_suppressed = is_held or own.get("type") == "email.suppressed"  # by Resend
    has_failed = event.event_type in NOT_DELIVERED or own.get("type") == "email.failed"
    if not (has_failed or is_suppressed):
        return None
    is_dead = event.reject_reason == RejectReason.INVALID or own.get("hard_bounce") is True
    if is_suppressed:
        return Failure.worded(Fault.ADDRESS, words)
    return Failure.worded(fault_in(words, names_address=is_dead), words)
