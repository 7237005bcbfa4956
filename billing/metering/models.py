from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import METER_DIGITS_RANGE, Contract
from billing.rules import period
from billing.rules.basics.dates import ONE_DAY
from billing.rules.metering import readings
from billing.rules.metering.readings import FINAL, ROUTINE, ReadingKind
from billing.tariffs.models import within
from billing.toolkit import clock

KIND_LABELS = {
    ReadingKind.REGULAR.value: _("Regular reading"),
    ReadingKind.ABSENT.value: _("Absent (estimated)"),
    ReadingKind.ESTIMATED.value: _("Estimated by the network operator"),
    ReadingKind.METER_OUT.value: _("Meter removed"),
    ReadingKind.METER_IN.value: _("Meter installed"),
    ReadingKind.STOP.value: _("Supply stopped"),
    ReadingKind.RESUME.value: _("Supply resumed"),
    ReadingKind.MOVE_OUT.value: _("Move-out"),
    ReadingKind.SWITCH_OUT.value: _("Switch to another retailer"),
    ReadingKind.LAST.value: _("Last reading, as the customer asked"),
    ReadingKind.CUT_OFF.value: _("Ended by the company"),
}
METER_HELP = _("Empty for the main meter. Name each further meter whose usage is summed with it.")
SETTLED_HELP = _("The time to pay runs from this day. If it is empty, from the invoice.")


class Reading(models.Model):
    contract = models.ForeignKey(
        Contract, models.PROTECT, "readings", verbose_name=_("contract"), db_index=False
    )
    day = models.DateField(_("reading day"))
    kind = models.CharField(
        _("kind"), max_length=10, choices=KIND_LABELS, default=ReadingKind.REGULAR.value
    )
    value = models.PositiveIntegerField(_("dial"), null=True, blank=True)
    meter = models.CharField(_("meter"), max_length=20, blank=True, help_text=METER_HELP)
    meter_digits = models.PositiveSmallIntegerField(
        _("meter digits"),
        null=True,
        blank=True,
        validators=within(*METER_DIGITS_RANGE),
        help_text=_("For an installed meter whose dial differs from the old one's."),
    )
    accepted = models.BooleanField(
        _("accepted by staff"),
        default=False,
        help_text=_(
            "Bill it even if it is unusually high, or lower than the last (as a rollover)."
        ),
    )

    class Meta:
        verbose_name = _("reading")
        verbose_name_plural = _("readings")
        indexes = [models.Index(fields=["day"], name="readings_by_day")]
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "day", "meter", "kind"], name="one_reading"
            ),
            models.UniqueConstraint(
                fields=["contract", "day", "meter"],
                condition=Q(kind__in=[kind.value for kind in ROUTINE]),
                name="read_or_absent",
                violation_error_message=_("This meter already has a reading on that day."),
            ),
            models.CheckConstraint(
                condition=Q(kind="absent", value=None)
                | Q(kind="meter_out")
                | (Q(value__isnull=False) & ~Q(kind="absent")),
                name="value_unless_absent",
                violation_error_message=_("An absent reading has no value; the others need one."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.day} {self.get_kind_display()} {'' if self.value is None else self.value}"

    def clean(self) -> None:
        if not (self.contract_id and self.day):
            return
        if not self.contract.is_supplied:
            raise ValidationError(_("This contract is void, or waits for its opening reading."))
        if self.day > clock.today():
            raise ValidationError({"day": _("A meter cannot have been read after today.")})
        others = self.contract.readings.exclude(pk=self.pk)
        fits_meter = self.kind == ReadingKind.METER_IN
        if self.day < (self.contract.opened_on if fits_meter else self.contract.start_date):
            raise ValidationError({"day": _("This is before the contract starts.")})
        if others.filter(kind__in=FINAL, day__lt=self.day).exists():
            raise ValidationError({"day": _("This is after the contract's final reading.")})
        later = others.filter(day__gt=self.day).order_by("day").first()
        if self.kind in FINAL and later:
            message = _("The contract cannot end here: it has a reading on %(day)s.")
            raise ValidationError({"kind": message % {"day": later.day}})


class Outage(models.Model):
    """An interruption of supply (供給中止) that was not the customer's doing."""

    contract = models.ForeignKey(Contract, models.PROTECT, "outages", verbose_name=_("contract"))
    stopped_on = models.DateField(_("supply lost on"))
    restored_on = models.DateField(
        _("supply back on"), null=True, blank=True, help_text=_("Empty while it lasts.")
    )

    class Meta:
        verbose_name = _("outage")
        verbose_name_plural = _("outages")
        constraints = [
            models.CheckConstraint(
                condition=Q(restored_on__gte=F("stopped_on")),
                name="restored_after_stop",
                violation_error_message=_("Supply cannot come back before it was lost."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.stopped_on} – {self.restored_on or ''}"

    def clean(self) -> None:
        if self.contract_id and self.stopped_on:
            others = self.contract.outages.exclude(pk=self.pk).exclude(
                restored_on__lte=self.stopped_on
            )
            if others.filter(stopped_on__lt=self.restored_on or date.max).exists():
                raise ValidationError(_("Another outage covers some of these days."))

    def within(self, start: date, end: date) -> period.Outage | None:
        restored_on = self.restored_on or date.max
        days = (min(restored_on, end) - max(self.stopped_on, start - ONE_DAY)).days
        return period.Outage(days, (restored_on - self.stopped_on).days) if days > 0 else None


class PeriodRuling(models.Model):
    """What staff have decided about one period."""

    contract = models.ForeignKey(Contract, models.PROTECT, "rulings", verbose_name=_("contract"))
    period_end = models.DateField(_("reading day that ends the period"))
    agreed_usage = models.PositiveIntegerField(
        _("agreed usage (m³)"),
        null=True,
        blank=True,
        validators=[MaxValueValidator(10_000_000)],
        help_text=_(
            "For a broken meter, or as the estimate when the length of an absence is known."
        ),
    )
    settled_on = models.DateField(
        _("usage agreed and notified on"), null=True, blank=True, help_text=SETTLED_HELP
    )
    delayed_by_company = models.BooleanField(
        _("the company delayed the reading"),
        default=False,
        help_text=_("A long period is then not prorated."),
    )
    waived = models.BooleanField(_("charge waived after a disaster"), default=False)
    note = models.CharField(_("grounds"), max_length=200)

    class Meta:
        verbose_name = _("period ruling")
        verbose_name_plural = _("period rulings")
        constraints = [
            models.UniqueConstraint(fields=["contract", "period_end"], name="one_ruling")
        ]

    def __str__(self) -> str:
        return f"{self.period_end} {self.note}"

    def clean(self) -> None:
        if self.contract_id and self.period_end:
            closing = self.contract.readings.filter(kind__in=[*ROUTINE, *FINAL, ReadingKind.STOP])
            if not closing.filter(day=self.period_end).exists():
                raise ValidationError({"period_end": _("No reading ends a period on this day.")})


class MeterError(models.Model):
    """A replaced meter that was found to count outside the legal tolerance."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, "meter_errors", verbose_name=_("contract")
    )
    meter = models.CharField(_("meter"), max_length=20, blank=True, help_text=METER_HELP)
    replaced_on = models.DateField(_("replaced on"))
    percent_fast = models.DecimalField(
        _("percent fast"),
        max_digits=4,
        decimal_places=2,
        validators=within(-99, 99),
        help_text=_("Negative for a slow meter."),
    )
    began_on = models.DateField(
        _("error began on"),
        null=True,
        blank=True,
        help_text=_("Only if known for certain. Otherwise the last three months are corrected."),
    )
    settled_on = models.DateField(
        _("usage agreed and notified on"), null=True, blank=True, help_text=SETTLED_HELP
    )
    # Not if format 1 billed it: that left the period in which the error began as it was.
    shares_by_days = models.BooleanField(default=True, editable=False)

    class Meta:
        verbose_name = _("meter error")
        verbose_name_plural = _("meter errors")
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "meter", "replaced_on"], name="one_meter_error"
            )
        ]

    def __str__(self) -> str:
        return f"{self.replaced_on} {self.percent_fast:+}%"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.shares_by_days = True
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if self.contract_id and self.replaced_on:
            removals = self.contract.readings.filter(kind=ReadingKind.METER_OUT, meter=self.meter)
            if not removals.filter(day=self.replaced_on).exists():
                raise ValidationError({"replaced_on": _("This meter was not removed on that day.")})
            if self.began_on and self.began_on > self.replaced_on:
                raise ValidationError({"began_on": _("This is after the meter was replaced.")})

    def as_rule(self) -> readings.MeterError:
        percent = Decimal(self.percent_fast)
        return readings.MeterError(
            self.replaced_on, percent, self.meter, self.began_on, self.shares_by_days
        )


class PastPeriod(models.Model):
    """A period that the system before this one billed. We never bill it."""

    contract = models.ForeignKey(
        Contract, models.CASCADE, "past_periods", verbose_name=_("contract"), db_index=False
    )
    start = models.DateField(_("starts on"))
    end = models.DateField(_("ends on"))
    usage = models.PositiveIntegerField(_("usage (m³)"))
    amount = models.PositiveBigIntegerField(_("amount"), null=True, blank=True)
    is_estimate = models.BooleanField(_("Estimated"), default=False)

    class Meta:
        verbose_name = _("period in the old system")
        verbose_name_plural = _("periods in the old system")
        constraints = [models.UniqueConstraint(fields=["contract", "end"], name="one_past_period")]

    def __str__(self) -> str:
        return f"{self.start} – {self.end}"
