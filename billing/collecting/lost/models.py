from collections.abc import Iterable, Sequence
from datetime import date

from django.db import models
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from billing.contracts.models import Contract
from billing.rules.errors import BillingError
from billing.toolkit.inserting import insert_rows


class LostItem(models.Model):
    """One record of a file that was sent, and whose batch a restore has lost."""

    class Kind(models.TextChoices):
        DEBIT = "debit", _("Direct debit")
        REFUND = "refund", _("refund")
        CARRIER = "carrier", _("Mobile bill")
        ELECTRICITY = "electricity", _("Electricity bill")

    kind = models.CharField(_("kind"), max_length=12, choices=Kind)
    reference = models.CharField(_("reference"), max_length=60)
    day = models.DateField(_("date"))
    amount = models.BigIntegerField(_("amount"))
    payer = models.TextField(_("name"))
    contracts = models.ManyToManyField(Contract, "lost_items", verbose_name=_("contracts"))
    details = models.JSONField(default=dict)  # a debit's result, or a partner's line and credit
    settled_on = models.DateField(_("resolved on"), null=True)
    note = models.TextField(_("closed because"), blank=True)

    class Meta:
        verbose_name = _("item sent after a backup")
        verbose_name_plural = _("items sent after a backup")
        constraints = [models.UniqueConstraint(fields=["kind", "reference"], name="one_lost_item")]

    def __str__(self) -> str:
        return f"{self.day} {self.payer} {self.amount:,}"

    @property
    def is_paid(self) -> bool:
        """For a debit: the bank has taken the money."""
        return bool(self.details.get("result") == "0")

    def settle(self, day: date, note: str = "") -> None:
        if not waiting().filter(pk=self.pk).update(settled_on=day, note=note):
            raise BillingError(gettext_noop("This has been settled already."))


def waiting() -> models.QuerySet[LostItem]:
    return LostItem.objects.filter(settled_on=None)


def is_in_doubt(kind: str) -> Exists:
    """For a query of invoices: its contract may have been asked for it already."""
    # As a join, SQLite would go through all the items for each invoice.
    is_open = Exists(waiting().filter(pk=OuterRef("lostitem"), kind=kind))
    return Exists(LostItem.contracts.through.objects.filter(is_open, contract=OuterRef("contract")))


def keep(items: Sequence[tuple[LostItem, Iterable[int]]]) -> None:
    """Store new items, each with the ids of the contracts that it may be for."""
    LostItem.objects.bulk_create(item for item, _contracts in items)
    links = [(item.pk, contract) for item, contracts in items for contract in contracts]
    insert_rows(LostItem.contracts.through, ("lostitem", "contract"), links)
