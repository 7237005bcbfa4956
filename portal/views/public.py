import logging
import sys

from django.conf import settings
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from billing.contracts.keys import MissingKeyError, require_keys
from portal.demo.households import LOGINS, PASSWORD
from portal.refusing import error_page, refusal

logger = logging.getLogger(__name__)


@require_safe
def front(request: HttpRequest) -> HttpResponse:
    context = {"logins": LOGINS, "password": PASSWORD} if settings.DEMO else {}
    return render(request, "portal/front.html", context)


@require_safe
@never_cache
def health(request: HttpRequest) -> HttpResponse:
    try:
        require_keys()
    except DatabaseError:
        return HttpResponse("database unavailable\n", "text/plain", status=503)
    except MissingKeyError as error:
        logger.error("%s", error)
        return HttpResponse("ENCRYPTION_KEY is missing or wrong\n", "text/plain", status=503)
    return HttpResponse("ok\n", "text/plain")


def server_error(request: HttpRequest) -> HttpResponse:
    """Django calls it while it handles the exception, which may be a middleware's."""
    return refusal(sys.exception()) or error_page(500)


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return render(request, "400.html", status=403)
