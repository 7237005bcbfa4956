"""Closed months. Whatever is dated in one is posted on the first day that is still open."""

from datetime import date

from django.db import connection, models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from billing.contracts.models import Customer
from billing.guards import MONTHS_LOCK
from billing.rules.basics.dates import ONE_DAY
from billing.rules.errors import BillingError


class ClosedMonth(models.Model):
    last_day = models.DateField(_("last day"), unique=True)
    closed_on = models.DateField(_("closed on"))

    class Meta:
        verbose_name = _("closed month")
        verbose_name_plural = _("closed months")

    def __str__(self) -> str:
        return f"{self.last_day:%Y-%m}"


class ClosingBalance(models.Model):
    """For each customer whom a report on a day of that month could name."""

    month = models.ForeignKey(ClosedMonth, models.CASCADE, "balances")
    customer = models.ForeignKey(Customer, models.PROTECT, "+", db_index=False)
    number = models.CharField(max_length=20)
    name = models.CharField(max_length=60)
    balance = models.BigIntegerField()

    def __str__(self) -> str:
        return f"{self.month} {self.number} {self.balance}"


def first_open_day() -> date:
    """In a transaction, no further month can be closed until that ends."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock_shared(%s)", [MONTHS_LOCK])
    last_day = ClosedMonth.objects.order_by("-last_day").values_list("last_day", flat=True).first()
    return last_day + ONE_DAY if last_day else date.min


def lock_months() -> None:
    """Wait for whatever is being booked, and keep the rest out until the transaction ends."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [MONTHS_LOCK])


def require_open(day: date) -> None:
    if day < (opens_on := first_open_day()):
        message = gettext_noop("%(day)s is in a closed month. Use %(first)s or a later day.")
        raise BillingError(message, day=day, first=opens_on)
