"""What comes back from mail: a service's report of a bounce, and a reader's "unsubscribe"."""

from typing import Any, cast

from anymail.signals import EventType, tracking
from django.conf import settings
from django.dispatch import receiver
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import resolve
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from billing.contracts.models import Customer
from billing.documents.delivery import bounces
from billing.documents.delivery.services import failure_in
from billing.documents.delivery.unsubscribing import customer_of


@csrf_exempt
def webhook(request: HttpRequest, service: str) -> HttpResponse:
    """Anymail checks the secret and any signature. With no secret it would take anyone's word."""
    if not settings.ANYMAIL.get("WEBHOOK_SECRET"):
        raise Http404
    return cast(HttpResponse, resolve(f"/{service}/tracking/", "anymail.urls").func(request))


@receiver(tracking)
def take_report(event: Any, **more: Any) -> None:
    if not (address := (event.recipient or "").replace('"', "").lower()):
        return
    at = event.timestamp or timezone.now()
    if failure := failure_in(event):
        bounces.take_failure(address, failure, at)
    elif event.event_type == EventType.DELIVERED:
        bounces.take_arrival(address, at)
    elif event.event_type in (EventType.COMPLAINED, EventType.UNSUBSCRIBED):
        Customer.objects.filter(email=address).update(mail_readings=False)


@csrf_exempt  # a mail program posts it, and the token is the proof
@require_http_methods(["GET", "HEAD", "POST"])
def unsubscribe(request: HttpRequest, token: str) -> HttpResponse:
    if not (customer := customer_of(token)).exists():
        raise Http404
    if request.method == "POST":
        customer.update(mail_readings=False)
    return render(request, "portal/unsubscribe.html", {"is_on": customer.get().mail_readings})
