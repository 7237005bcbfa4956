from django.db import models
from django.utils.translation import gettext_lazy as _


class SlipReceipt(models.Model):
    """One slip paid at one till, as the agent has reported it so far."""

    class Status(models.TextChoices):
        REPORTED = "reported", _("Early report")
        CONFIRMED = "confirmed", _("Confirmed")
        CANCELLED = "cancelled", _("Cancelled")
        UNCLEAR = "unclear", _("Not booked: ask the agent")

    # Also the reference of its payment, or of its unmatched money.
    reference = models.CharField(_("reference"), max_length=100, unique=True)
    barcode = models.CharField(_("barcode"), max_length=44, db_index=True)
    day = models.DateField(_("paid on"))
    amount = models.PositiveIntegerField(_("amount"))
    store = models.TextField(_("store"), blank=True)
    status = models.CharField(_("status"), max_length=10, choices=Status)

    class Meta:
        verbose_name = _("store receipt")
        verbose_name_plural = _("store receipts")

    def __str__(self) -> str:
        return self.barcode
