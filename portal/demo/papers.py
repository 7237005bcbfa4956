"""Stand-ins for the documents that a real company links to. Outside the demo they do not exist."""

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render


def terms(request: HttpRequest) -> HttpResponse:
    return _paper(request, "terms")


def privacy(request: HttpRequest) -> HttpResponse:
    return _paper(request, "privacy")


def _paper(request: HttpRequest, name: str) -> HttpResponse:
    if not settings.DEMO:
        raise Http404
    return render(request, f"portal/demo_{name}.html")
