from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import Invoice


class Delivery(models.Model):
    """An outbox row, written in the transaction that issues its invoice."""

    class Status(models.TextChoices):
        PENDING = "pending", _("Waiting")
        SENT = "sent", _("Sent")
        NO_ADDRESS = "no_address", _("No e-mail address")
        FAILED = "failed", _("Failed")
        CANCELLED = "cancelled", _("Cancelled")

    invoice = models.ForeignKey(Invoice, models.PROTECT, "deliveries", verbose_name=_("invoice"))
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.PENDING)
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    retry_at = models.DateTimeField(_("next attempt"), null=True, blank=True)
    claimed_until = models.DateTimeField(null=True, editable=False)
    last_error = models.TextField(_("last error"), blank=True)
    sent_to = models.EmailField(_("sent to"), blank=True)
    sent_at = models.DateTimeField(_("sent at"), null=True, blank=True)

    class Meta:
        verbose_name = _("invoice mail")
        verbose_name_plural = _("invoice mail")
        indexes = [models.Index(fields=["id"], condition=Q(status="pending"), name="outbox")]

    def __str__(self) -> str:
        return f"{self.invoice} {self.get_status_display()}"
