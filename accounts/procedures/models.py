from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract, Customer
from billing.rules.receivables.arrears import FIRST_NOTICE


class Procedure(models.Model):
    """Something asked for on a contract, by its customer or by staff."""

    class Kind(models.TextChoices):
        PLAN = "plan", _("Change the plan or discount")
        APPLIANCES = "appliances", _("Report an appliance removed")
        CONTACT = "contact", _("Change contact details")
        LINE = "line", _("Designate a mobile line")
        NO_LINE = "remove-line", _("Remove the designated line")
        STATEMENT = "one-statement", _("Get one statement for all sites")
        NO_STATEMENT = "separate-bills", _("Get a separate bill for each site")
        MOVE_OUT = "move-out", _("Move out")
        NEXT_READING = "end-at-reading", _("End at the next reading")
        CANCEL = "cancel", _("Cancel the application")
        COOLING_OFF = "cooling-off", _("Cooling-off")
        TRANSFER = "transfer", _("Transfer the contract")
        METER_TEST = "meter-test", _("Ask for a meter test")
        MORE_TIME = "more-time", _("Ask for more time to pay")
        QUESTION = "question", _("Question a bill")
        REFUND = "refund", _("Ask for your credit back")
        OPENING = "opening", _("Start of supply")
        NOT_FOUND = "appliance-not-found", _("Appliance not found at opening")
        NETWORK_REFUSAL = "network-refusal", _("Refused by the network operator")
        SWITCH_OUT = "switch-out", _("Switch to another retailer")
        TERMINATION = "termination", _("Termination by the company")
        RENEWAL = "renewal", _("Renewal of the term")

    class Status(models.TextChoices):
        WAITING = "waiting", _("Being checked")
        SCHEDULED = "scheduled", _("Arranged")
        DONE = "done", _("Completed")
        DECLINED = "declined", _("Declined")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    key = models.UUIDField(default=uuid4, unique=True, editable=False)  # from the form: taken once
    contract = models.ForeignKey(Contract, models.PROTECT, "procedures", verbose_name=_("contract"))
    # The holder at the time. A later holder does not see it.
    customer = models.ForeignKey(Customer, models.PROTECT, "procedures", verbose_name=_("customer"))
    kind = models.CharField(_("procedure"), max_length=20, choices=Kind)
    status = models.CharField(_("status"), max_length=10, choices=Status)
    asked_on = models.DateField(_("asked on"))
    effective_on = models.DateField(_("takes effect on"), null=True)
    by_staff = models.BooleanField(_("taken by staff"), default=False)
    typed = models.JSONField(default=dict)
    summaries = models.JSONField(default=dict)  # by language, as it was confirmed
    refund = models.ForeignKey("billing.Refund", models.PROTECT, "+", null=True, editable=False)

    class Meta:
        verbose_name = _("procedure")
        verbose_name_plural = _("procedures")
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "kind"],
                condition=Q(status__in=("waiting", "scheduled")),
                name="one_open_procedure",
            )
        ]

    def __str__(self) -> str:
        return f"P{self.pk:07d} {self.get_kind_display()}"

    @property
    def is_open(self) -> bool:
        return self.status in OPEN

    @property
    def gives_notice(self) -> bool:
        """Whether a termination is far enough ahead for its two notices."""
        return (self.effective_on or self.asked_on) - self.asked_on >= FIRST_NOTICE

    @property
    def summary(self) -> list[list[str]]:
        return list(self.summaries.get(get_language()) or self.summaries.get("ja", []))


OPEN = (Procedure.Status.WAITING, Procedure.Status.SCHEDULED)
ENDINGS = (
    Procedure.Kind.MOVE_OUT,
    Procedure.Kind.NEXT_READING,
    Procedure.Kind.SWITCH_OUT,
    Procedure.Kind.TERMINATION,
)


class ProcedureStep(models.Model):
    procedure = models.ForeignKey(Procedure, models.CASCADE, "steps")
    day = models.DateField(_("date"))
    status = models.CharField(_("status"), max_length=10, choices=Procedure.Status)
    by = models.CharField(_("by"), max_length=254, blank=True)  # empty for the daily run
    note = models.CharField(_("note for the customer"), max_length=200, blank=True)

    class Meta:
        verbose_name = _("step")
        verbose_name_plural = _("history")
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.get_status_display()


class Document(models.Model):
    """An upload in private storage. Only staff can fetch it."""

    procedure = models.ForeignKey(Procedure, models.PROTECT, "documents")
    name = models.CharField(_("file"), max_length=100)
    path = models.CharField(max_length=200)
    day = models.DateField(_("date"))

    class Meta:
        verbose_name = _("document")
        verbose_name_plural = _("documents")

    def __str__(self) -> str:
        return self.name


class Announcement(models.Model):
    """A change of terms, sent to every running contract on some plans."""

    title = models.CharField(_("subject"), max_length=80)
    text = models.TextField(_("text"))
    effective_on = models.DateField(_("takes effect on"))
    sent_on = models.DateField(_("sent on"))
    contracts = models.ManyToManyField(Contract, related_name="announcements")

    class Meta:
        verbose_name = _("announcement")
        verbose_name_plural = _("announcements")

    def __str__(self) -> str:
        return self.title
