from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _


class BillRun(models.Model):
    """A bill run that any number of processes share, and that staff can watch."""

    day = models.DateField(_("invoice date"))
    is_preview = models.BooleanField(_("preview only"))
    started_at = models.DateTimeField(_("started at"), default=timezone.now)
    started_by = models.CharField(_("by"), max_length=254, blank=True)  # empty for the daily run

    class Meta:
        verbose_name = _("bill run")
        verbose_name_plural = _("bill runs")

    def __str__(self) -> str:
        kind = _("Preview") if self.is_preview else _("Bill run")
        return f"{kind} {self.day}"


class RunBatch(models.Model):
    """Marked done in the transaction that bills it, so the run's figures count it once."""

    run = models.ForeignKey(BillRun, models.CASCADE, "batches")
    first_contract = models.BigIntegerField()
    last_contract = models.BigIntegerField()
    done_at = models.DateTimeField(null=True)
    findings = models.JSONField(null=True)
    failures = models.PositiveSmallIntegerField(default=0)

    class Meta:
        indexes = [
            models.Index(fields=["run"], condition=models.Q(done_at=None), name="batches_to_do")
        ]

    def __str__(self) -> str:
        return f"{self.first_contract}–{self.last_contract}"
