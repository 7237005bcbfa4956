from datetime import date
from functools import cached_property

from django.db import models
from django.db.models import Q
from django.utils.text import Truncator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.collecting.transfers import names
from billing.contracts.models import Customer

OPEN_RECALL = Q(reference="", passed_over="", repeats=None, cancels=None)


class KnownPayer(models.Model):
    """A name on transfers whose money staff have placed before."""

    name = models.CharField(_("payer's name"), max_length=120)
    customer = models.ForeignKey(
        Customer,
        models.CASCADE,
        "payers",
        verbose_name=_("customer"),
        null=True,
        blank=True,
        help_text=_("Empty if their money is never a customer's, as with a collection agent."),
    )

    class Meta:
        verbose_name = _("known payer")
        verbose_name_plural = _("known payers")

    def __str__(self) -> str:
        return self.name


class StatementLayout(models.Model):
    """The columns of a download that we don't know by ourselves, as a clerk has named them."""

    signature = models.CharField(max_length=16, unique=True)  # of the headings
    headings = models.JSONField()
    roles = models.JSONField(default=list)  # one for each heading. Empty until a clerk has said
    examples = models.JSONField(default=list)  # the first rows, kept only until then
    words_in = models.CharField(max_length=120, blank=True)  # in the column of directions
    words_out = models.CharField(max_length=120, blank=True)

    class Meta:
        verbose_name = _("statement layout")
        verbose_name_plural = _("statement layouts")

    def __str__(self) -> str:
        return Truncator(", ".join(filter(None, self.headings))).chars(80)


class BankStatement(models.Model):
    """One import of a statement, with the totals of its file."""

    name = models.CharField(_("file"), max_length=255, blank=True)
    digest = models.CharField(max_length=64, blank=True, db_index=True)
    layout = models.CharField(max_length=16, blank=True)  # equal for files that are written alike
    imported_on = models.DateField(_("imported on"), null=True)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    line_count = models.PositiveIntegerField(_("lines"))
    total_in = models.BigIntegerField(_("money in"))
    total_out = models.BigIntegerField(_("money out"))
    bad_rows = models.PositiveIntegerField(_("bad rows, skipped"), default=0)

    class Meta:
        verbose_name = _("bank statement")
        verbose_name_plural = _("bank statements")

    def __str__(self) -> str:
        return self.name or gettext("Transfers that were imported before lines were kept")


class PassedOver(models.TextChoices):
    WITHDRAWAL = "withdrawal", _("Money going out")
    VOID = "void", _("It moves no money")
    NO_CUSTOMER = "no_customer", _("Interest, or the lump sum of our debits or of an agent")
    KNOWN_PAYER = "known_payer", _("Staff have said that this payer is no customer")
    BY_STAFF = "by_staff", _("Staff found that it takes back no customer's payment")


class StatementLine(models.Model):
    """All that the bank said in one line, and what was made of it. `states` puts that in words."""

    statement = models.ForeignKey(
        BankStatement, models.PROTECT, "lines", verbose_name=_("bank statement")
    )
    row = models.PositiveIntegerField(_("Row"))
    position = models.PositiveIntegerField(default=0)  # in the file, with the oldest line as 1
    account = models.CharField(_("our account"), max_length=7, blank=True)
    number = models.TextField(_("bank's number"), blank=True)
    day = models.DateField(_("booked by the bank on"), db_index=True)
    value_day = models.DateField(_("value day"), null=True)
    amount = models.BigIntegerField(_("amount"))  # negative going out
    balance = models.BigIntegerField(_("balance of our account"), null=True)
    payer = models.TextField(_("payer's name"), blank=True)
    code = models.TextField(_("payer's code"), blank=True)
    text = models.TextField(_("payer's own text"), blank=True)
    remark = models.TextField(_("bank's remark"), blank=True)
    others = models.JSONField(default=dict)  # whatever else it says, by heading
    is_recall = models.BooleanField(default=False)

    # What was made of it. With none of these four, it is a recall that waits for staff.
    reference = models.CharField(max_length=100, blank=True)  # of its payment or unmatched money
    passed_over = models.CharField(max_length=12, choices=PassedOver, blank=True)
    repeats = models.ForeignKey("self", models.PROTECT, "+", null=True)
    cancels = models.OneToOneField("self", models.PROTECT, related_name="recall", null=True)

    may_repeat = models.ForeignKey("self", models.PROTECT, "+", null=True, db_index=False)

    class Meta:
        verbose_name = _("statement line")
        verbose_name_plural = _("statement lines")
        indexes = [
            models.Index(fields=["reference"], name="lines_by_reference"),
            models.Index(fields=["day"], condition=OPEN_RECALL, name="open_recalls"),
        ]

    def __str__(self) -> str:
        return f"{self.day} {self.sender} {self.amount:,}"

    @cached_property
    def name_key(self) -> str:
        return names.name_key(self.payer)

    @property
    def sender(self) -> str:
        """The name that its money bears. It is never empty."""
        return self.payer or self.remark or "-"

    @property
    def paid_on(self) -> date:
        return min(self.day, self.value_day or self.day)

    @property
    def is_open_recall(self) -> bool:
        return not (self.reference or self.passed_over or self.repeats_id or self.cancels_id)
