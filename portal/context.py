from typing import Any, cast

from django.conf import settings
from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from billing.contracts.company.models import Company


def company_of(request: HttpRequest) -> Company | None:
    """Looked up once a request, for the view and the page's frame."""
    if "company" not in (known := vars(request)):
        known["company"] = Company.stored()
    return cast(Company | None, known["company"])


def site(request: HttpRequest) -> dict[str, Any]:
    return {"company": SimpleLazyObject(lambda: company_of(request)), "is_demo": settings.DEMO}
