import json
from collections.abc import Iterable
from typing import Any
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.encryption import EncryptedField
from billing.contracts.models import Contract
from billing.rules.errors import BillingError

Answers = dict[str, Any]
SESSION_KEY = "application"  # under which a browser keeps the token of its draft
VISIT_SLOTS = {
    "": _("Any time"),
    "09-12": _("9:00 to 12:00"),
    "13-15": _("13:00 to 15:00"),
    "15-17": _("15:00 to 17:00"),
    "17-19": _("17:00 to 19:00"),
}


class Premises(models.TextChoices):
    HOME = "home", _("A home")
    BUSINESS = "business", _("A shop, office or other business")
    DENTAL = "dental", _("A dental clinic or laboratory")


def stored_messages(errors: Iterable[BillingError]) -> list[list[Any]]:
    """Kept apart from their values, so that each reader gets their own language."""
    return [[error.template, error.values] for error in errors]


class Application(models.Model):
    class Status(models.TextChoices):
        DRAFT = "draft", _("Not sent yet")
        REFERRED = "referred", _("Being checked")
        ACCEPTED = "accepted", _("Application accepted")
        DECLINED = "declined", _("Declined")
        CANCELLED = "cancelled", _("Cancelled")

    token = models.UUIDField(default=uuid4, unique=True, editable=False)
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.DRAFT)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.SET_NULL,
        "applications",
        verbose_name=_("login"),
        null=True,
    )
    is_on_paper = models.BooleanField(_("taken by staff"), default=False)
    moves_from = models.ForeignKey(
        Contract, models.PROTECT, "+", verbose_name=_("moving from"), null=True
    )
    changed_at = models.DateTimeField(auto_now=True)
    # JSON, encrypted because it may hold a bank account.
    typed = EncryptedField(max_length=100_000, default="{}")
    answered = EncryptedField(max_length=100_000, default="{}")

    submitted_on = models.DateField(_("sent on"), null=True)
    name = models.CharField(_("customer name"), max_length=60, blank=True)
    email = models.EmailField(_("e-mail"), blank=True)
    supply_point = models.CharField(_("supply point number"), max_length=17, blank=True)
    plan_name = models.TextField(_("plan"), blank=True)
    reasons = models.JSONField(default=list)  # what the applicant is told
    staff_notes = models.JSONField(default=list)  # what may concern other people

    decided_on = models.DateField(_("decided on"), null=True)
    decided_by = models.CharField(_("decided by"), max_length=254, blank=True)
    decision_reason = models.CharField(_("reason for the decision"), max_length=120, blank=True)
    overruled = models.JSONField(_("conditions overruled"), default=list)
    contract = models.OneToOneField(
        Contract, models.PROTECT, related_name="application", verbose_name=_("contract"), null=True
    )

    class Meta:
        verbose_name = _("application")
        verbose_name_plural = _("applications")

    def __str__(self) -> str:
        return f"A{self.pk:07d} {self.name}"

    @property
    def number(self) -> str:
        return f"A{self.pk:07d}"

    @property
    def answers(self) -> Answers:
        return dict(json.loads(self.answered))

    @property
    def visit_slot(self) -> str:
        slot = self.answers.get("visit_slot")
        return str(VISIT_SLOTS[slot]) if slot else ""

    @property
    def told_reasons(self) -> list[str]:
        return [gettext(template) % values for template, values in self.reasons]

    @property
    def notes_for_staff(self) -> list[str]:
        return [gettext(template) % values for template, values in self.staff_notes]


class Consent(models.Model):
    """One thing that an applicant agreed to, in the words that they were shown."""

    application = models.ForeignKey(Application, models.CASCADE, "consents")
    topic = models.CharField(_("topic"), max_length=20)
    version = models.CharField(_("version"), max_length=100)
    text = models.TextField(_("text"))
    given_at = models.DateTimeField(_("given at"))

    class Meta:
        verbose_name = _("consent")
        verbose_name_plural = _("consents")
        constraints = [models.UniqueConstraint(fields=["application", "topic"], name="one_consent")]

    def __str__(self) -> str:
        return self.topic
