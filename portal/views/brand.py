"""The operator's colour and logo. Their addresses carry a version, so browsers keep them."""

import base64

from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from billing.contracts.company.brand import for_dark_mode
from billing.contracts.company.models import Company

kept_for_a_day = cache_control(public=True, max_age=24 * 60 * 60)


@require_safe
@kept_for_a_day
def colours(request: HttpRequest) -> HttpResponse:
    colour = Company.current().colour
    return HttpResponse(
        f":root{{--brand-light:{colour};--brand-dark:{for_dark_mode(colour)}}}", "text/css"
    )


@require_safe
@kept_for_a_day
def logo(request: HttpRequest) -> HttpResponse:
    uri = Company.current().logo
    if not uri:
        raise Http404
    return HttpResponse(base64.b64decode(uri.partition(",")[2]), "image/png")
