from django.conf import settings
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from billing.contracts.company.models import Company
from billing.tariffs.models import TariffEdition
from portal.demo.households import LOGINS, PASSWORD


@require_safe
def front(request: HttpRequest) -> HttpResponse:
    context = {"logins": LOGINS, "password": PASSWORD} if settings.DEMO else {}
    return render(request, "portal/front.html", context)


@require_safe
@never_cache
def health(request: HttpRequest) -> HttpResponse:
    try:
        TariffEdition.objects.exists()
    except DatabaseError:
        return HttpResponse("database unavailable\n", "text/plain", status=503)
    return HttpResponse("ok\n", "text/plain")


def server_error(request: HttpRequest) -> HttpResponse:
    """With the emergency number if the database can still give it."""
    try:
        company = Company.stored()
    except DatabaseError:
        company = None
    return HttpResponse(render_to_string("500.html", {"company": company}), status=500)


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return render(request, "400.html", status=403)
