import hashlib
import json
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.toolkit.fields import ValidatedDateField
from billing.toolkit.wording import spelled

# Wide enough for any real month, narrow enough to catch a lost or extra digit.
FUEL_PRICE_RANGE = (10_000, 500_000)
SUBSIDY_RANGE = (0, 100)
HEAT_RANGE = (30, 60)


def within(low: int, high: int) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(low), MaxValueValidator(high)]


def validate_month(value: date) -> None:
    if value.day != 1:
        raise ValidationError(_("Enter the first day of the month."))


class TariffEdition(models.Model):
    """A validated edition with its shared parts merged in. Frozen once it has priced a charge."""

    plan = models.SlugField(_("plan"), max_length=60, db_index=False)
    starts_on = models.DateField(_("starts on"))
    content = models.JSONField(_("content"))
    digest = models.CharField(max_length=64, editable=False)  # so that processes can cache it

    class Meta:
        verbose_name = _("tariff edition")
        verbose_name_plural = _("tariff editions")
        constraints = [models.UniqueConstraint(fields=["plan", "starts_on"], name="one_edition")]

    def __str__(self) -> str:
        return f"{spelled('plan', self.plan)} {self.starts_on}"

    def save(self, **options: Any) -> None:
        self.digest = hashlib.sha256(json.dumps(self.content, sort_keys=True).encode()).hexdigest()
        super().save(**{**options, "update_fields": None})

    def has_billed(self) -> bool:
        return self.charges.exists() or self.invoices.exists()


class FuelPrice(models.Model):
    month = ValidatedDateField(_("reading month"), unique=True, validators=[validate_month])
    lng = models.PositiveIntegerField(_("LNG (yen/t)"), validators=within(*FUEL_PRICE_RANGE))
    lpg = models.PositiveIntegerField(_("LPG (yen/t)"), validators=within(*FUEL_PRICE_RANGE))
    propane = models.PositiveIntegerField(
        _("propane (yen/t)"), null=True, blank=True, validators=within(*FUEL_PRICE_RANGE)
    )
    butane = models.PositiveIntegerField(
        _("butane (yen/t)"), null=True, blank=True, validators=within(*FUEL_PRICE_RANGE)
    )
    subsidy = models.DecimalField(
        _("subsidy (yen/m³)"),
        max_digits=5,
        decimal_places=2,
        default=Decimal(0),
        validators=within(*SUBSIDY_RANGE),
    )
    source = models.CharField(_("source"), max_length=300, blank=True)

    class Meta:
        verbose_name = _("fuel price")
        verbose_name_plural = _("fuel prices")

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"


class HeatValue(models.Model):
    """A month's measured mean. Only months below the terms' tolerance need entering."""

    area = models.SlugField(_("supply area"), max_length=60, db_index=False)
    month = ValidatedDateField(_("reading month"), validators=[validate_month])
    megajoules = models.DecimalField(
        _("mean heat value (MJ)"), max_digits=5, decimal_places=3, validators=within(*HEAT_RANGE)
    )

    class Meta:
        verbose_name = _("heat value")
        verbose_name_plural = _("heat values")
        constraints = [models.UniqueConstraint(fields=["area", "month"], name="one_heat_value")]

    def __str__(self) -> str:
        return f"{spelled('area', self.area)} {self.month:%Y-%m}"
