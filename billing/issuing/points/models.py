from dataclasses import fields

from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.invoicing.models import Charge
from billing.rules.invoicing.points import Standing
from billing.toolkit.batch_files import BatchFile

ELECTRICITY_LABELS = {"green": "Green", "basic": "Basic", "none": _("Neither")}
D_CARD_LABELS = {
    "platinum": "PLATINUM",
    "gold": "GOLD",
    "gold_u": "GOLD U",
    "regular": _("d CARD"),
    "none": _("None of these"),
}
CONDITION_LABELS = {
    "member": _("A d POINT CLUB member since the 1st"),
    "electricity": _("Green or Basic electricity under the same member number"),
    "d_card": _("A d CARD linked to this contract"),
    "pays_by_d_card": _("Paying by d CARD"),
    "paired_line": _("Gas and electricity on the same line, or both on none"),
    "registered": _("User details registered on the d account"),
}
FACTS = tuple(field.name for field in fields(Standing) if field.name != "since")


class PointFacts(models.Model):
    """All that the rate depends on, from 0:00 on `since` until the contract's next row."""

    contract = models.ForeignKey(
        Contract, models.CASCADE, "point_facts", verbose_name=_("contract"), db_index=False
    )
    since = models.DateField(_("starts on"))
    club_number = models.CharField(_("club member number"), max_length=20, blank=True)
    registered = models.BooleanField(_("user details registered"), default=False)
    line = models.CharField(_("designated line"), max_length=11, blank=True)
    line_in_own_name = models.BooleanField(_("the line is in the same name"), default=True)
    electricity_plan = models.CharField(
        _("electricity plan"), max_length=10, choices=ELECTRICITY_LABELS, default="none"
    )
    electricity_club_number = models.CharField(
        _("member number of the electricity"), max_length=20, blank=True
    )
    electricity_line = models.CharField(_("line of the electricity"), max_length=11, blank=True)
    d_card = models.CharField(_("d CARD"), max_length=10, choices=D_CARD_LABELS, default="none")
    d_card_club_number = models.CharField(_("member number of the card"), max_length=20, blank=True)
    d_card_line = models.CharField(_("line of the card"), max_length=11, blank=True)
    pays_by_d_card = models.BooleanField(_("pays by d CARD"), default=False)

    class Meta:
        verbose_name = _("d POINT facts")
        verbose_name_plural = _("d POINT facts")
        constraints = [models.UniqueConstraint(fields=["contract", "since"], name="one_standing")]

    def __str__(self) -> str:
        return f"{self.contract} {self.since}"

    def as_rule(self) -> Standing:
        return Standing(self.since, **{name: getattr(self, name) for name in FACTS})


class PointBatch(BatchFile):
    day = models.DateField(_("date"))

    class Meta:
        verbose_name = _("d POINT file")
        verbose_name_plural = _("d POINT files")

    def __str__(self) -> str:
        return f"points-{self.day}-{self.pk}.csv"


class PointAward(models.Model):
    """The points on one charge. For a corrected one, the difference, at the original's rate."""

    charge = models.OneToOneField(Charge, models.PROTECT, related_name="award", primary_key=True)
    day = models.DateField(_("date"))
    club_number = models.CharField(_("club member number"), max_length=20, blank=True)
    percent = models.DecimalField(_("rate (percent)"), max_digits=5, decimal_places=2)
    points = models.IntegerField(_("points"))
    batch = models.ForeignKey(
        PointBatch, models.PROTECT, "awards", verbose_name=_("d POINT file"), null=True
    )

    class Meta:
        verbose_name = _("d POINT award")
        verbose_name_plural = _("d POINT awards")

    def __str__(self) -> str:
        return f"{self.charge} {self.points}"
