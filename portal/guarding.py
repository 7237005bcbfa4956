"""Middleware that limits what a request may bring, and what a page may load."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

View = Callable[[HttpRequest], HttpResponse]

MEGABYTE = 2**20
LARGEST_FROM_STRANGERS, LARGEST_FROM_CUSTOMERS, LARGEST_FROM_STAFF = 1, 12, 100
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; frame-ancestors 'none'; "
    # Browsers hold a form's redirect to this too, and ours lead to Stripe and to d account.
    "form-action 'self' https:"
)


def size_limit(get_response: View) -> View:
    """Before anything reads the body. Django reads no more than the length that is declared."""

    def middleware(request: HttpRequest) -> HttpResponse:
        declared = request.META.get("CONTENT_LENGTH") or "0"
        megabytes = int(declared) / MEGABYTE if declared.isdecimal() else 0
        if megabytes > LARGEST_FROM_STRANGERS and megabytes > (limit := _limit_for(request)):
            return render(request, "413.html", {"limit": limit}, status=413)
        return get_response(request)

    return middleware


def _limit_for(request: HttpRequest) -> int:
    if not request.user.is_authenticated:
        return LARGEST_FROM_STRANGERS
    return LARGEST_FROM_STAFF if request.user.is_staff else LARGEST_FROM_CUSTOMERS


def content_security_policy(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        # A browser's PDF viewer would obey it too, and Django's debug pages have inline styles.
        if response.get("Content-Type", "").startswith("text/html") and not settings.DEBUG:
            stand_in = f" {settings.STRIPE_API_BASE}" if settings.DEMO else ""
            response["Content-Security-Policy"] = POLICY + stand_in
        return response

    return middleware
