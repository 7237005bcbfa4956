from collections.abc import Iterable

from django.db.models import OuterRef, Subquery

from billing.contracts.models import Contract
from billing.metering.models import Reading
from billing.rules.readings import FINAL


def record_end_dates(contract_ids: Iterable[int]) -> None:
    """A contract ends on the day of its final reading. Call this when readings change."""
    final = Reading.objects.filter(contract=OuterRef("pk"), kind__in=FINAL).order_by("day")
    Contract.objects.filter(pk__in=contract_ids).update(end_date=Subquery(final.values("day")[:1]))
