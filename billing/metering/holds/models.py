from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.toolkit.wording import worded


class Hold(models.Model):
    """Something about a contract that waits for staff."""

    class Reason(models.TextChoices):
        READING = "reading", _("Readings don't add up")
        UNUSUAL_USAGE = "unusual_usage", _("Unusual usage")
        OVERDUE_READING = "overdue_reading", _("Reading overdue")
        FUEL_PRICE = "fuel_price", _("Fuel price missing")
        TARIFF = "tariff", _("No tariff applies")
        PERIOD = "period", _("Period cannot be priced")
        UNPRINTABLE = "unprintable", _("Character cannot be printed")
        PAYMENT = "payment", _("Payment needs a look")
        DEBIT_DIFFERS = "debit_differs", _("Debit differs from what is owed")
        REFUND_DUE = "refund_due", _("Refund is due")
        PAID_AFTER_CUT_OFF = "paid_after_cut_off", _("Cut-off no longer applies")

    contract = models.ForeignKey(Contract, models.CASCADE, "holds", verbose_name=_("contract"))
    reason = models.CharField(_("reason"), max_length=20, choices=Reason)
    day = models.DateField(_("day concerned"))
    # Kept apart so that each clerk reads the message in their own language.
    template = models.TextField()
    values = models.JSONField()
    opened_on = models.DateField(_("held since"))
    resolved_on = models.DateField(_("resolved on"), null=True, blank=True)

    class Meta:
        verbose_name = _("held item")
        verbose_name_plural = _("held items")
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "reason"],
                condition=Q(resolved_on=None) & ~Q(reason="payment"),
                name="one_open_hold",
            )
        ]

    def __str__(self) -> str:
        return worded(self.template, self.values)
