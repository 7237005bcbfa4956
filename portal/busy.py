"""Answering "busy" while a long import holds SQLite's one write lock.

Commands and workers wait their turn for as long as the settings say. A request gives up within
seconds, or a few of them would occupy every web worker, and stop the pages that only read.
"""

from collections.abc import Callable
from typing import Any

from django.core.exceptions import MiddlewareNotUsed
from django.db import OperationalError, connection
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.cache import add_never_cache_headers

from billing.contracts.company.models import Company
from billing.toolkit.busy import is_busy

WAIT_MILLISECONDS, RETRY_SECONDS = 2000, 30


class Impatience:
    """Wraps one request's queries."""

    def __init__(self) -> None:
        self.has_begun = self.gave_up = False

    def __call__(self, execute: Callable[..., Any], *query: Any) -> Any:
        if not self.has_begun:
            self.has_begun = True
            connection.connection.execute(f"PRAGMA busy_timeout = {WAIT_MILLISECONDS}")
        try:
            return execute(*query)
        except OperationalError as error:
            self.gave_up |= is_busy(error)
            raise


class WhenBusy:
    """It goes outside the sessions' middleware, which answers 400 when it cannot save."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        if connection.vendor != "sqlite":
            raise MiddlewareNotUsed
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with connection.execute_wrapper(impatience := Impatience()):
            response = self.get_response(request)
        return _busy(request) if impatience.gave_up and response.status_code >= 400 else response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        """Or it would be logged as a fault."""
        return HttpResponse(status=503) if is_busy(error) else None


def _busy(request: HttpRequest) -> HttpResponse:
    """With a button that sends the form again. Only the browser keeps a file or a password."""
    typed = [(name, value) for name, values in request.POST.lists() for value in values]
    is_secret = any("password" in name for name, _value in typed)
    context = {
        "company": Company.stored(),  # for its emergency number
        "is_form": request.method == "POST",
        "typed": [] if is_secret or request.FILES else typed,
    }
    with translation.override(translation.get_language_from_request(request)):
        page = render_to_string("busy.html", context)
    response = HttpResponse(page, status=503, headers={"Retry-After": RETRY_SECONDS})
    add_never_cache_headers(response)
    return response
