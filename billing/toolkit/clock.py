"""The only place that asks what day it is. Billing itself is always told the date."""

from datetime import date

from django.utils import timezone
from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError


class NotYetError(BillingError):
    """Something was to be stored as of a day that has not come."""


def today() -> date:
    return timezone.localdate()


def require_come(day: date, now: date | None = None) -> None:
    """Refuse a day after today. Whoever asks for many rows gives today as `now`."""
    if day > (now := now or today()):
        raise NotYetError(_("%(day)s has not come yet. Today is %(today)s."), day=day, today=now)
