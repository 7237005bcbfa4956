from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import Any

from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import METHOD_LABELS, Contract, Customer
from billing.guards import OLD_BILLS_FROM
from billing.rules.basics.dates import day_count
from billing.rules.basics.tax import TaxBand, tax_bands
from billing.rules.metering.usage import ESTIMATES, Basis
from billing.rules.steps import Step
from billing.tariffs.models import TariffEdition

BASIS_LABELS = {
    Basis.MEASURED.value: _("Read from the meter"),
    Basis.ESTIMATED.value: _("Estimated"),
    Basis.REVISED.value: _("Estimated, then revised"),
    Basis.TRUE_UP.value: _("Read, less earlier estimates"),
    Basis.AGREED.value: _("Agreed with the customer"),
}
RETURN_INVOICE_FROM_YEN = 10_000


class LineKind(models.TextChoices):
    """Exports have a column for each, so a new one goes last."""

    GAS = "gas", _("Gas charge")
    ADJUSTMENT = "adjustment", _("Adjustment")
    ISSUE_FEE = "issue_fee", _("Invoice issue fee")
    HANDLING_FEE = "handling_fee", _("Slip handling fee")
    SERVICE = "service", _("Add-on service")
    LATE_INTEREST = "late_interest", _("Late interest")
    DEBIT_CLAWBACK = "debit_clawback", _("Direct debit discount withdrawn")
    CERTIFICATE_FEE = "certificate_fee", _("Certificate fee")
    POSTAGE = "postage", _("Postage")
    STAMP_DUTY = "stamp_duty", _("Stamp duty")
    INSPECTION = "inspection", _("Inspection fee")
    SPECIAL_READING = "special_reading", _("Special reading fee")
    EARLY_EXIT = "early_exit", _("Early exit fee")
    MAINS_CONTRIBUTION = "mains_contribution", _("Contribution to mains work")
    SUCCESSION = "succession", _("Balance passed on with the contract")
    OPENING = "opening", _("Brought forward from earlier bills")
    LATE_SURCHARGE = "late_surcharge", _("Late price surcharge")
    REMINDER_FEE = "reminder_fee", _("Reminder fee")
    CUT_OFF_NOTICE_FEE = "cut_off_notice_fee", _("Fee for a notice of cut-off")
    RESUMPTION_FEE = "resumption_fee", _("Fee for resuming supply")
    PIPE_WORK = "pipe_work", _("Inner-pipe work")


def format_number(number: int) -> str:
    return f"{number:08d}"


class Counter(models.Model):
    """The last number given out. Sequences leave gaps after a rollback; this row cannot."""

    name = models.CharField(max_length=20, primary_key=True)
    last = models.PositiveBigIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.name} {self.last}"


class NumberGap(models.Model):
    """Numbers of invoices that a restore has lost. They are never used again."""

    first = models.PositiveBigIntegerField(unique=True)
    last = models.PositiveBigIntegerField()

    def __str__(self) -> str:
        return f"{format_number(self.first)} – {format_number(self.last)}"


class Charge(models.Model):
    """An invoiced period with its calculation. A correction adds a charge that replaces it."""

    contract = models.ForeignKey(Contract, models.PROTECT, "charges", db_index=False)
    replaces = models.OneToOneField("self", models.PROTECT, related_name="replaced_by", null=True)
    start = models.DateField()
    end = models.DateField()
    usage = models.PositiveIntegerField()
    basis = models.CharField(max_length=10, choices=BASIS_LABELS)
    metering = models.JSONField()
    edition = models.ForeignKey(TariffEdition, models.PROTECT, "charges")
    plan_name = models.TextField()
    option = models.CharField(max_length=60, blank=True)
    amount = models.PositiveBigIntegerField()
    steps = models.JSONField()

    class Meta:
        indexes = [
            # It holds all that a year's usage is read from, as the rows themselves are wide.
            models.Index(
                fields=["contract", "end", "start", "usage", "basis", "id"], name="usage_in_order"
            )
        ]
        constraints = [
            # One first charge for a period, each replaced at most once: so one is live.
            models.UniqueConstraint(
                fields=["contract", "start"], condition=Q(replaces=None), name="one_live_charge"
            )
        ]

    def __str__(self) -> str:
        return f"{self.start} – {self.end}"

    @property
    def days(self) -> int:
        return day_count(self.start, self.end)

    @property
    def is_estimate(self) -> bool:
        return self.basis in ESTIMATES

    @property
    def discount(self) -> int:
        discounts = ("fixed_discount", "percent_discount")
        return sum(int(step.result) for step in self.trace if step.rule in discounts)

    @cached_property
    def trace(self) -> list[Step]:
        return [Step.from_json(step) for step in self.steps]


def live_charges() -> models.QuerySet[Charge]:
    # As `replaced_by=None`, PostgreSQL expects one row, and plans badly.
    return Charge.objects.filter(~Exists(Charge.objects.filter(replaces=OuterRef("pk"))))


class Invoice(models.Model):
    """An issued invoice, or a correction of one. It holds its own copy of all that it prints.

    An unpaid bill of the system before this one is kept as one too, so that it is collected alike.
    """

    number = models.PositiveBigIntegerField(_("invoice number"), unique=True)
    corrects = models.ForeignKey(
        "self",
        models.PROTECT,
        "corrections",
        verbose_name=_("corrects"),
        null=True,
        blank=True,
        db_index=False,
    )
    # The former holder's invoice, whose unpaid part this one bills to the new holder.
    succeeds = models.ForeignKey(
        "self", models.PROTECT, "successors", null=True, editable=False, db_index=False
    )
    customer = models.ForeignKey(Customer, models.PROTECT, "invoices", verbose_name=_("customer"))
    contract = models.ForeignKey(Contract, models.PROTECT, "invoices", verbose_name=_("contract"))
    edition = models.ForeignKey(TariffEdition, models.PROTECT, "invoices", db_index=False)
    arose_on = models.DateField()  # 支払義務発生日: for new gas, the day its usage was settled
    issued_on = models.DateField(_("issued on"), db_index=True)
    due_on = models.DateField(_("due on"))
    total = models.BigIntegerField(_("total"))
    tax = models.BigIntegerField(_("tax included"))
    payment_method = models.CharField(_("payment method"), max_length=10, choices=METHOD_LABELS)
    collected_with = models.TextField(blank=True)  # another bill, such as the electricity
    issuer = models.JSONField()
    recipient = models.JSONField()
    details = models.JSONField()

    class Meta:
        verbose_name = _("invoice")
        verbose_name_plural = _("invoices")
        indexes = [
            # Given a whole index, SQLite takes `corrects=None` for a rare thing and reads them all.
            models.Index(
                fields=["corrects"], condition=Q(corrects__isnull=False), name="corrections"
            ),
            models.Index(
                fields=["succeeds"], condition=Q(succeeds__isnull=False), name="successors"
            ),
            models.Index(fields=["customer"], condition=Q(total__lt=0), name="credit_notes"),
        ]

    def __str__(self) -> str:
        return format_number(self.number)

    @cached_property
    def all_lines(self) -> list["InvoiceLine"]:
        return list(self.lines.all())

    @property
    def is_old_bill(self) -> bool:
        return self.number >= OLD_BILLS_FROM

    @property
    def credit_applied(self) -> int:
        """How much of it credit covered when it was issued."""
        return self.debt.credit_applied

    @property
    def to_pay(self) -> int:
        return self.total - self.credit_applied

    @property
    def late_after(self) -> date:
        """A bill that we issued after its due date is not late for the days before it came."""
        if self.succeeds_id:
            return date.fromisoformat(self.details["late_after"])
        return max(self.due_on, self.issued_on)

    def tax_in(self, part: int) -> int:
        """The share of its tax in a part of its total, cut to the yen."""
        return max(self.tax * part // self.total, 0) if self.total else 0

    @property
    def outside_tax(self) -> int:
        return sum(line.amount for line in self.all_lines if not line.tax_percent)

    @property
    def tax_bands(self) -> list[TaxBand]:
        lines = ((line.amount, line.tax_percent) for line in self.all_lines)
        return tax_bands(lines, bands_before(self.details))

    @property
    def before_and_after(self) -> list[tuple[int, int]]:
        """For a correction that states them, the corrected invoice's (total, tax) either side."""
        if "before" not in self.details:
            return []
        total = self.details["before"]["total"]
        tax = sum(band.tax for band in bands_before(self.details))
        return [(total, tax), (total + self.total, tax + self.tax)]

    @property
    def is_return_invoice(self) -> bool:
        """Whether it reduces a price by enough to need a 適格返還請求書."""
        reductions = [line.amount for line in self.all_lines if line.amount < 0]
        reduction = self.total if self.corrects_id else sum(reductions)
        return reduction <= -RETURN_INVOICE_FROM_YEN


def own_invoices() -> models.QuerySet[Invoice]:
    """Those that we issued, and so numbered, sent and taxed."""
    return Invoice.objects.filter(number__lt=OLD_BILLS_FROM)


def bands_before(details: Mapping[str, Any]) -> list[TaxBand]:
    """Empty unless these are a correction's details. Format 1's corrections have none."""
    return [TaxBand(*band) for band in details.get("before", {}).get("bands", ())]


class Extra(models.Model):
    """An amount other than gas that waits for the contract's next invoice. Frozen once billed."""

    contract = models.ForeignKey(Contract, models.PROTECT, "extras", verbose_name=_("contract"))
    kind = models.CharField(_("kind"), max_length=20, choices=LineKind)
    description = models.TextField(_("description"))
    amount = models.BigIntegerField(_("amount"))
    tax_percent = models.PositiveSmallIntegerField(_("tax rate (percent)"))
    day = models.DateField(_("date"))
    about = models.ForeignKey("billing.Debt", models.PROTECT, "consequences", null=True)
    details = models.JSONField(default=dict)
    waives = models.OneToOneField("InvoiceLine", models.PROTECT, related_name="waiver", null=True)
    waived_for = models.TextField(_("waived for"), blank=True)  # before it was billed

    class Meta:
        verbose_name = _("other charge")
        verbose_name_plural = _("other charges")

    def __str__(self) -> str:
        return self.description


def unbilled_extras() -> models.QuerySet[Extra]:
    return Extra.objects.filter(line=None, waived_for="")


class InvoiceLine(models.Model):
    invoice = models.ForeignKey(Invoice, models.PROTECT, "lines", db_index=False)
    position = models.PositiveSmallIntegerField()
    kind = models.CharField(_("kind"), max_length=20, choices=LineKind)
    description = models.TextField(_("description"))
    amount = models.BigIntegerField(_("amount"))
    tax_percent = models.PositiveSmallIntegerField(_("tax rate (percent)"))  # 0 is outside the tax
    charge = models.OneToOneField(Charge, models.PROTECT, related_name="line", null=True)
    extra = models.OneToOneField(Extra, models.PROTECT, related_name="line", null=True)

    class Meta:
        verbose_name = _("invoice line")
        verbose_name_plural = _("invoice lines")
        ordering = ["invoice_id", "position"]
        constraints = [models.UniqueConstraint(fields=["invoice", "position"], name="one_line")]

    def __str__(self) -> str:
        return self.description
