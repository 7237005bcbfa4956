"""One click stops the mail of each reading, which is the only optional mail (RFC 8058)."""

from django.conf import settings
from django.core import signing
from django.db.models import QuerySet

from billing.contracts.encryption import signing_keys
from billing.contracts.models import Customer
from billing.documents.delivery.models import Delivery


def headers_for(delivery: Delivery) -> dict[str, str]:
    if not (delivery.notice and delivery.notice.kind == "reading"):
        return {}
    token = _signer().sign(str(delivery.customer_id))
    return {
        "List-Unsubscribe": f"<{settings.SITE_URL}/unsubscribe/{token}/>",
        "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
    }


def customer_of(token: str) -> QuerySet[Customer]:
    """Empty unless the token is ours."""
    try:
        return Customer.objects.filter(pk=_signer().unsign(token))
    except signing.BadSignature:
        return Customer.objects.none()


def _signer() -> signing.Signer:
    key, *earlier = signing_keys()
    return signing.Signer(key=key, fallback_keys=[*earlier], salt="unsubscribe", sep=".")
