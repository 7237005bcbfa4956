"""Noticing a proxy whose customers all seem to come from one address."""

import logging
from collections.abc import Callable
from functools import cache

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext, gettext_noop

logger = logging.getLogger(__name__)

View = Callable[[HttpRequest], HttpResponse]
SHARED_LIMIT = gettext_noop(
    "All customers share one limit on sign-ins, so a few wrong passwords can lock everyone out. "
    "Whoever runs the server must set TRUSTED_PROXIES, and have the proxy send X-Forwarded-For."
)


def notice_proxy(get_response: View) -> View:
    """Staff come through the same proxy, so their own request shows it."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path in ("/admin/", "/accounts/login/") and _hides_customers(request):
            _log_once()
            if request.path == "/admin/" and request.user.is_staff:
                messages.warning(request, gettext(SHARED_LIMIT))
        return get_response(request)

    return middleware


def _hides_customers(request: HttpRequest) -> bool:
    if settings.TRUSTED_PROXIES is None:
        return any(name in request.headers for name in ("X-Forwarded-For", "X-Forwarded-Proto"))
    return settings.TRUSTED_PROXIES > 0 and "X-Forwarded-For" not in request.headers


@cache
def _log_once() -> None:
    logger.error(SHARED_LIMIT)
