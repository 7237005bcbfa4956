from django.db import models
from django.db.models import Q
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
        MISDATED = "misdated", _("Mistyped date")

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
