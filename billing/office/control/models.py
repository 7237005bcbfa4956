"""What staff have done, asked a colleague to approve, or set running."""

from datetime import timedelta

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Customer
from billing.toolkit.wording import worded

SILENT_FOR = timedelta(minutes=1)  # after which a running job is taken to have died


class AuditEntry(models.Model):
    at = models.DateTimeField(_("time"), default=timezone.now, db_index=True)
    by = models.CharField(_("by"), max_length=254)
    what = models.TextField(_("what was done"))
    why = models.TextField(_("reason"), blank=True)
    model = models.CharField(max_length=60)
    record_id = models.CharField(max_length=40, blank=True)
    record = models.TextField(_("record"), blank=True)
    customer = models.ForeignKey(
        Customer, models.DO_NOTHING, "+", verbose_name=_("customer"), null=True, db_constraint=False
    )
    changes = models.JSONField(default=dict)  # [before, after], by "app.model.field"

    class Meta:
        verbose_name = _("audit entry")
        verbose_name_plural = _("audit log")
        indexes = [models.Index(fields=["model", "record_id"], name="history_of_record")]

    def __str__(self) -> str:
        return f"{timezone.localtime(self.at):%Y-%m-%d %H:%M} {self.by}"


class Note(models.Model):
    customer = models.ForeignKey(Customer, models.PROTECT, "notes", verbose_name=_("customer"))
    at = models.DateTimeField(_("time"), default=timezone.now)
    by = models.CharField(_("by"), max_length=254)
    text = models.TextField(_("text"))

    class Meta:
        verbose_name = _("note")
        verbose_name_plural = _("notes")

    def __str__(self) -> str:
        return self.text


class StoredTask(models.Model):
    """A clerk's form as it was filled in, to be checked again and performed later."""

    key = models.UUIDField(unique=True)  # the form's, so that a double click stores one
    model = models.CharField(max_length=60)
    record_id = models.BigIntegerField(null=True)
    slug = models.CharField(max_length=40)
    permission = models.CharField(max_length=60)
    typed = models.JSONField()
    why = models.TextField(_("reason"), blank=True)
    asked_at = models.DateTimeField(_("asked at"), default=timezone.now)
    asked_by = models.CharField(_("asked by"), max_length=254)
    login_id = models.BigIntegerField()  # which stays the same when its address changes

    class Meta:
        abstract = True


class Approval(StoredTask):
    class Status(models.TextChoices):
        WAITING = "waiting", _("Awaiting approval")
        APPROVED = "approved", _("Approved")
        REJECTED = "rejected", _("Rejected")
        STALE = "stale", _("Closed, as the record has changed")

    record = models.TextField(_("record"))
    stakes = models.JSONField()  # a message and its values: what the approver agrees to
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.WAITING)
    decided_at = models.DateTimeField(_("decided at"), null=True)
    decided_by = models.CharField(_("decided by"), max_length=254, blank=True)

    class Meta:
        verbose_name = _("approval")
        verbose_name_plural = _("approvals")
        constraints = [
            models.UniqueConstraint(
                fields=["model", "record_id", "slug"],
                condition=Q(status="waiting"),
                name="one_approval_waiting",
            )
        ]

    def __str__(self) -> str:
        template, values = self.stakes
        return worded(template, values)


class Job(StoredTask):
    class Status(models.TextChoices):
        WAITING = "waiting", _("Queued")
        RUNNING = "running", _("Running")
        DONE = "done", _("Completed")
        FAILED = "failed", pgettext_lazy("job", "Failed")

    title = models.TextField(_("work"))
    language = models.CharField(max_length=2)
    uploads = models.JSONField(default=dict)  # [path in storage, its own name], by field
    follows = models.OneToOneField("self", models.PROTECT, related_name="sequel", null=True)
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.WAITING)
    started_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(_("ended at"), null=True)
    outcome = models.TextField(_("result"), blank=True)
    warnings = models.JSONField(default=list)
    report = models.TextField(blank=True)  # HTML from one of our templates
    offer = models.JSONField(null=True)  # what the clerk may confirm, having read the report
    leads_to = models.CharField(max_length=200, blank=True)

    class Meta:
        verbose_name = _("background job")
        verbose_name_plural = _("background jobs")

    def __str__(self) -> str:
        return self.title

    @property
    def is_over(self) -> bool:
        return self.status in (Job.Status.DONE, Job.Status.FAILED)
