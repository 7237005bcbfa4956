from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import Invoice


class Reissue(models.Model):
    """An invoice that was cancelled for its date, and issued again. Both stay as they were issued.

    The cancellation has the wrong invoice's day, so the two add nothing to any report. Their
    account is cleared as if the replacement had always stood in their place.
    """

    wrong = models.OneToOneField(
        Invoice, models.PROTECT, related_name="reissue", verbose_name=_("misdated invoice")
    )
    cancellation = models.OneToOneField(
        Invoice, models.PROTECT, related_name="cancelling", verbose_name=_("cancelled by")
    )
    # None for one that passed a debt to a new holder, which the account issues again by itself.
    replacement = models.OneToOneField(
        Invoice, models.PROTECT, related_name="+", verbose_name=_("issued again as"), null=True
    )

    class Meta:
        verbose_name = _("misdated invoice")
        verbose_name_plural = _("mistyped dates")

    def __str__(self) -> str:
        return str(self.wrong)


def stands() -> models.Q:
    """For a query of invoices: neither half of a cancelled pair."""
    pairs = Reissue.objects
    return ~models.Q(pk__in=pairs.values("wrong")) & ~models.Q(pk__in=pairs.values("cancellation"))


def replacement_of(wrong: Invoice) -> Invoice | None:
    return Invoice.objects.filter(
        pk__in=Reissue.objects.filter(wrong=wrong).values("replacement")
    ).first()
