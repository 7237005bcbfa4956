"""The 503 page, for a server that lacks its keys or cannot write to its disk."""

import logging
from collections.abc import Callable
from contextlib import suppress

from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.cache import add_never_cache_headers

from billing.contracts.company.models import Company
from billing.contracts.keys import MissingKeyError, keys_in_hand
from billing.toolkit.storage import is_disk_fault

logger = logging.getLogger(__name__)

ALWAYS_SERVED = ("/healthz", "/brand.css", "/brand.png")  # the 503 page shows the last two


def error_page(status: int, **context: object) -> HttpResponse:
    """With the emergency number if the database can still give it."""
    with suppress(DatabaseError):
        context["company"] = Company.stored()
    response = HttpResponse(render_to_string(f"{status}.html", context), status=status)
    add_never_cache_headers(response)
    return response


def refusal(error: BaseException | None) -> HttpResponse | None:
    lacks_key = isinstance(error, MissingKeyError)
    if not (lacks_key or is_disk_fault(error)):
        return None
    logger.error("%s", error)
    return error_page(503, lacks_key=lacks_key)


class WhenUnfit:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse | None:
        if request.path in ALWAYS_SERVED:
            return self.get_response(request)
        try:
            with keys_in_hand():
                return self.get_response(request)
        except MissingKeyError as error:
            return refusal(error)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return refusal(error)
