from collections.abc import Iterable

from django.db import IntegrityError
from django.db.models import OuterRef, Subquery
from django.utils.translation import gettext_noop as _

from billing.contracts.models import Contract
from billing.metering.models import Reading
from billing.rules.errors import BillingError
from billing.rules.readings import FINAL


def record_end_dates(contract_ids: Iterable[int]) -> None:
    """A contract ends on the day of its final reading. Call this when readings change."""
    final = Reading.objects.filter(contract=OuterRef("pk"), kind__in=FINAL).order_by("day")
    contracts = Contract.objects.filter(pk__in=contract_ids)
    try:
        contracts.update(end_date=Subquery(final.values("day")[:1]))
    except IntegrityError as error:
        message = _("Another contract covers this supply point on those days.")
        raise BillingError(message) from error
