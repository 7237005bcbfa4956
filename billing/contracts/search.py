"""Finding customers from whatever a caller gives."""

import re

from django.db.models import Q, QuerySet

from billing.contracts.models import Contract, Customer
from billing.toolkit.spelling import loosely
from billing.toolkit.tables import cells

LONGEST_TERM, LONGEST_HOUSE_NUMBER = 120, 8


def find_customers(term: str) -> QuerySet[Customer]:
    """By name, kana, phone, e-mail, address, or customer or supply point number."""
    text = cells.CONTROL.sub("", cells.plain(term))[:LONGEST_TERM]
    code = re.sub(r"^\+810?", "0", re.sub("[()]", "", cells.SEPARATORS.sub("", text))).upper()
    if "@" in text:
        return Customer.objects.filter(email__contains=text.lower())
    sites = Contract.objects.filter(supply_point=code).values("customer")
    known = (
        Customer.objects.filter(Q(number=code) | Q(phone=code or None)).values("pk").union(sites)
    )
    if code.isdigit() and (code == text or len(code) > LONGEST_HOUSE_NUMBER or known.exists()):
        return Customer.objects.filter(pk__in=known)
    found = Q(pk__in=known) | Q(email__contains=text.lower())
    return Customer.objects.filter(
        found | Q(search_key__contains=key) if (key := loosely(text)) else found
    )
