from datetime import date

from django.db import models
from django.db.models import Exists, F, OuterRef, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract


class Pause(models.Model):
    """While it lasts nothing is debited, charged or chased. Afterwards reminders start afresh."""

    class Kind(models.TextChoices):
        DISPUTE = "dispute", _("Dispute")
        EXTENSION = "extension", _("Agreed extension")

    contract = models.ForeignKey(Contract, models.CASCADE, "pauses", verbose_name=_("contract"))
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    starts_on = models.DateField(_("starts on"))
    ends_on = models.DateField(
        _("ends on"), null=True, blank=True, help_text=_("Empty while a dispute is unresolved.")
    )
    reason = models.CharField(_("reason"), max_length=120)

    class Meta:
        verbose_name = _("dispute or extension")
        verbose_name_plural = _("disputes and extensions")
        constraints = [
            models.CheckConstraint(
                condition=Q(ends_on__gte=F("starts_on")),
                name="pause_ends_after_start",
                violation_error_message=_("It cannot end before it starts."),
            ),
            models.CheckConstraint(
                condition=Q(kind="dispute") | Q(ends_on__isnull=False),
                name="extension_ends",
                violation_error_message=_("An extension needs its last day."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.starts_on}"


def pauses_on(day: date) -> models.QuerySet[Pause]:
    return Pause.objects.filter(starts_on__lte=day).exclude(ends_on__lt=day)


def is_paused(day: date) -> Exists:
    """For a query of invoices."""
    return Exists(pauses_on(day).filter(contract=OuterRef("contract")))
