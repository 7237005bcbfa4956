from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from billing.company.models import Company


def site(request: HttpRequest) -> dict[str, Any]:
    return {"company": SimpleLazyObject(Company.objects.first), "is_demo": settings.DEMO}
