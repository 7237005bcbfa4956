from datetime import date

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.invoicing.models import Invoice


class Arrears(models.Model):
    """The way from one overdue invoice to a cut-off. Each date is a step that was taken."""

    class Stage(models.TextChoices):
        REMINDED = "reminded", _("Reminded")
        FIRST_NOTICE = "first_notice", _("First notice sent")
        SECOND_NOTICE = "second_notice", _("Second notice sent")
        LISTED = "listed", _("Cut-off awaits approval")
        APPROVED = "approved", _("Cut-off approved")

    class Ending(models.TextChoices):
        SETTLED = "settled", _("Settled")
        PAUSED = "paused", _("Dispute or extension")

    contract = models.ForeignKey(Contract, models.PROTECT, "arrears", verbose_name=_("contract"))
    invoice = models.ForeignKey(Invoice, models.PROTECT, "+", verbose_name=_("oldest invoice"))
    stage = models.CharField(_("stage"), max_length=15, choices=Stage, default=Stage.REMINDED)
    reminded_on = models.DateField(_("reminded on"))
    first_notice_on = models.DateField(_("first notice"), null=True)
    second_notice_on = models.DateField(_("second notice"), null=True)
    cut_off_on = models.DateField(_("cut-off day"), null=True)
    approved_on = models.DateField(_("approved on"), null=True)
    approved_by = models.CharField(_("approved by"), max_length=254, blank=True)
    ended_on = models.DateField(_("ended on"), null=True)
    ending = models.CharField(_("ended by"), max_length=10, blank=True, choices=Ending)

    class Meta:
        verbose_name = _("arrears case")
        verbose_name_plural = _("arrears and cut-offs")
        constraints = [
            models.UniqueConstraint(
                fields=["contract"], condition=Q(ended_on=None), name="one_open_case"
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.get_stage_display()}"


class Pause(models.Model):
    """While it lasts nothing is chased. Afterwards the sequence starts again with a reminder."""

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
