from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice


class OpeningBalance(models.Model):
    """A row of the old system's balances, as it was imported."""

    class Kind(models.TextChoices):
        DEBT = "debt", pgettext_lazy("opening balance", "Debt")
        CREDIT = "credit", pgettext_lazy("opening balance", "Credit")
        DEPOSIT = "deposit", _("Deposit")

    reference = models.CharField(_("reference"), max_length=80, unique=True)
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    customer = models.ForeignKey(Customer, models.PROTECT, "+", verbose_name=_("customer"))
    contract = models.ForeignKey(
        Contract, models.PROTECT, "+", verbose_name=_("contract"), null=True, db_index=False
    )
    day = models.DateField(_("date"))
    amount = models.PositiveBigIntegerField(_("amount"))
    due_on = models.DateField(_("due on"), null=True)
    is_to_collect = models.BooleanField(_("we ask for it"))
    bears_interest = models.BooleanField(_("bears late interest"))
    bill = models.OneToOneField(
        Invoice, models.PROTECT, related_name="opening", verbose_name=_("invoice"), null=True
    )

    class Meta:
        verbose_name = _("opening balance")
        verbose_name_plural = _("opening balances")
        indexes = [models.Index(fields=["due_on"], name="opening_by_due_day")]

    def __str__(self) -> str:
        return self.reference
