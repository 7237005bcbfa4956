"""What is left of invoices and payments. Always derived, never stored."""

from django.db.models import BigIntegerField, F, OuterRef, Subquery, Sum
from django.db.models.functions import Coalesce, Greatest

from billing.payments.models import Allocation


def allocated(link: str) -> Coalesce:
    """The sum of the allocations whose field `link` points at the outer row."""
    own = Allocation.objects.filter(**{link: OuterRef("pk")}).values(link)
    total = Subquery(own.annotate(total=Sum("amount")).values("total"))
    return Coalesce(total, 0, output_field=BigIntegerField())


def unpaid() -> Greatest:
    """Annotates an invoice with what is still owed on it."""
    return Greatest(F("total") - allocated("invoice"), 0, output_field=BigIntegerField())
