from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice


class Account(models.TextChoices):
    RECEIVABLE = "receivable", _("Accounts receivable")
    BANK = "bank", _("Bank deposits")
    GAS_SALES = "gas_sales", _("Gas sales")
    FEE_INCOME = "fee_income", _("Fee income")
    TAX_PAYABLE = "tax_payable", _("Consumption tax received")


class LedgerEntry(models.Model):
    """One amount debited to one account and credited to another, so no row can be unbalanced."""

    day = models.DateField(_("date"))
    debit = models.CharField(_("debit"), max_length=20, choices=Account)
    credit = models.CharField(_("credit"), max_length=20, choices=Account)
    amount = models.BigIntegerField(_("amount"))
    customer = models.ForeignKey(Customer, models.PROTECT, "entries", verbose_name=_("customer"))
    invoice = models.ForeignKey(
        Invoice, models.PROTECT, "entries", verbose_name=_("invoice"), null=True
    )
    payment = models.ForeignKey(
        "billing.Payment", models.PROTECT, "entries", verbose_name=_("payment"), null=True
    )

    class Meta:
        verbose_name = _("ledger entry")
        verbose_name_plural = _("ledger entries")
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0) & ~Q(debit=F("credit")), name="entry_moves_money"
            )
        ]

    def __str__(self) -> str:
        return f"{self.day} {self.debit} / {self.credit} {self.amount}"
