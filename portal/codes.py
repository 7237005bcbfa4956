import unicodedata
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

DASHES = dict.fromkeys(map(ord, "ー−‐―"), "-")
View = Callable[[HttpRequest], HttpResponse]


def codes_in_any_width(get_response: View) -> View:
    """A Japanese keyboard types a one-time code in full width, which allauth's forms refuse."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path.startswith("/accounts/") and "code" in request.POST:
            typed = request.POST.copy()
            code = unicodedata.normalize("NFKC", request.POST["code"])
            typed["code"] = "".join(code.split()).translate(DASHES)
            request.POST = typed  # type: ignore[assignment]
        return get_response(request)

    return middleware
