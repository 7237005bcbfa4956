from datetime import date

from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _


class SupplyArea(models.Model):
    """Postal codes that start with `prefix`. The longest prefix that fits applies."""

    prefix = models.CharField(
        _("postal code, or its first digits"),
        max_length=7,
        unique=True,
        validators=[RegexValidator(r"^[0-9]+\Z")],
    )
    area = models.SlugField(
        _("supply area"),
        max_length=60,
        blank=True,
        db_index=False,
        help_text=_("Empty where we do not supply."),
    )
    district = models.CharField(_("reading district"), max_length=20, blank=True)
    is_partial = models.BooleanField(
        _("only partly served"), default=False, help_text=_("Applications go to staff to check.")
    )

    class Meta:
        verbose_name = _("postal area")
        verbose_name_plural = _("postal areas")

    def __str__(self) -> str:
        return self.prefix


class ReadingDay(models.Model):
    """A district's regular reading, from the network operator's calendar."""

    district = models.CharField(_("reading district"), max_length=20)
    day = models.DateField(_("reading day"))

    class Meta:
        verbose_name = _("reading calendar day")
        verbose_name_plural = _("reading calendar")
        constraints = [models.UniqueConstraint(fields=["district", "day"], name="one_reading_day")]

    def __str__(self) -> str:
        return f"{self.district} {self.day}"


def area_of(postal_code: str) -> SupplyArea | None:
    prefixes = [postal_code[:length] for length in range(1, 8)]
    return SupplyArea.objects.filter(prefix__in=prefixes).order_by("-prefix").first()


def next_reading_day(district: str, from_day: date) -> date | None:
    days = ReadingDay.objects.filter(district=district, day__gte=from_day).order_by("day")
    return days.values_list("day", flat=True).first()
