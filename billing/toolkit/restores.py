"""The wait after a restore. We then know less than the world does, so nothing may go out."""

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from billing.rules.errors import BillingError

WAITING = gettext_noop(
    "A backup was restored, so card charges, new files, invoices and mail are waiting. "
    "Staff let them go on from Today in the admin, or with resume_collection."
)


class Restore(models.Model):
    backup_made_at = models.DateTimeField(_("backup made at"))
    restored_at = models.DateTimeField(_("restored at"))
    resumed_at = models.DateTimeField(_("resumed at"), null=True)
    # In each later barcode, so that a slip which was posted and then lost never matches a new one.
    slip_mark = models.PositiveSmallIntegerField(default=0)
    last_invoice_seen = models.PositiveBigIntegerField(default=0)  # at Stripe, or in a sent file

    class Meta:
        verbose_name = _("restore")
        verbose_name_plural = _("restores")

    def __str__(self) -> str:
        return f"{timezone.localtime(self.restored_at):%Y-%m-%d %H:%M}"


class WaitingAfterRestoreError(BillingError):
    """Try again once staff have resumed."""


def unresumed() -> models.QuerySet[Restore]:
    return Restore.objects.filter(resumed_at=None)


def require_resumed() -> None:
    """Call it before anything that the outside world will see."""
    if unresumed().exists():
        raise WaitingAfterRestoreError(WAITING)


def note_invoice_seen(number: int) -> None:
    """The outside world has it, so it must not be issued again."""
    unresumed().filter(last_invoice_seen__lt=number).update(last_invoice_seen=number)


def slip_mark() -> int:
    return Restore.objects.order_by("pk").values_list("slip_mark", flat=True).last() or 0
