"""Letting work go on after a restore."""

from datetime import date

from django.db import transaction
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.collecting.cards import differences
from billing.collecting.cards.comparing import Comparison
from billing.collecting.cards.gateway import GatewayError
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.lost import models as lost
from billing.invoicing.issuing import last_invoice_number, skip_numbers
from billing.invoicing.models import format_number
from billing.office.resuming.sent_files import NEVER_RESTORED
from billing.rules.errors import BillingError
from billing.toolkit.restores import Restore, unresumed
from billing.toolkit.wording import describe


def resume(today: date, last_invoice: int = 0) -> list[str]:
    """Returns what it did, for staff. It can be run again, as when a higher number turns up."""
    if not Restore.objects.exists():
        raise BillingError(NEVER_RESTORED)
    failures = _compare(today)
    if silent := next((each for each in failures if isinstance(each, GatewayError)), None):
        message = gettext_noop("%(cause)s Nothing is resumed until we have compared with Stripe.")
        raise BillingError(message, cause=describe(silent))
    with transaction.atomic():
        seen = unresumed().aggregate(number=Max("last_invoice_seen", default=0))["number"]
        gap = skip_numbers(max(last_invoice, seen))
        unresumed().update(resumed_at=timezone.now())
    if failures:  # some could not be booked without an invoice number
        failures = _compare(today)
    said = [*map(describe, failures)]
    if gap:
        said.append(_("The invoice numbers %(gap)s are never used again.") % {"gap": gap})
    if cards_are_taken():
        words = _("Compared with Stripe. Differences that wait for staff: %(count)s.")
        said.append(words % {"count": f"{differences.waiting().count():,}"})
    if count := lost.waiting().count():
        words = _("Items sent after the backup that are not settled yet: %(count)s.")
        said.append(words % {"count": f"{count:,}"})
    following = format_number(last_invoice_number() + 1)
    return [
        *said,
        _("Work goes on. The next invoice is number %(number)s.") % {"number": following},
    ]


def _compare(today: date) -> list[BillingError]:
    if not cards_are_taken():
        return []
    comparison = Comparison(today)
    comparison.of_everything()
    return comparison.failures
