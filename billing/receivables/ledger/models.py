from datetime import date
from typing import NamedTuple

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice


class Account(models.TextChoices):
    RECEIVABLE = "receivable", _("Accounts receivable")
    BANK = "bank", _("Bank deposits")
    AGENTS = "agents", _("Held by card and slip agents")
    SUSPENSE = "suspense", _("Unmatched receipts")
    DEPOSITS = "deposits", _("Customers' deposits")
    SUCCESSION = "succession", _("Balances being passed on")
    OPENING = "opening", _("Opening balances")
    GAS_SALES = "gas_sales", _("Gas sales")
    FEE_INCOME = "fee_income", _("Fee income")
    SERVICE_INCOME = "service_income", _("Add-on service income")
    WORKS_INCOME = "works_income", _("Contributions to works")
    INTEREST_INCOME = "interest_income", _("Interest received")
    INTEREST_PAID = "interest_paid", _("Interest paid")
    BAD_DEBTS = "bad_debts", _("Bad debts")
    TAX_PAYABLE = "tax_payable", _("Consumption tax received")


class LedgerEntry(models.Model):
    """One amount debited to one account and credited to another, so no row can be unbalanced."""

    day = models.DateField(_("date"))  # the value date
    posted_on = models.DateField(_("posted on"), db_index=True)  # which decides its month
    debit = models.CharField(_("debit"), max_length=20, choices=Account)
    credit = models.CharField(_("credit"), max_length=20, choices=Account)
    amount = models.BigIntegerField(_("amount"))
    customer = models.ForeignKey(
        Customer, models.PROTECT, "entries", verbose_name=_("customer"), null=True
    )
    invoice = models.ForeignKey(
        Invoice, models.PROTECT, "entries", verbose_name=_("invoice"), null=True
    )
    # Whatever else caused it: a model's name and a row. One pair of columns serves every kind.
    event = models.CharField(_("event"), max_length=20, blank=True)
    event_id = models.BigIntegerField(null=True)

    class Meta:
        verbose_name = _("ledger entry")
        verbose_name_plural = _("ledger entries")
        indexes = [
            models.Index(fields=["event", "event_id"], condition=Q(invoice=None), name="by_event")
        ]
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0) & ~Q(debit=F("credit")), name="entry_moves_money"
            )
        ]

    def __str__(self) -> str:
        return f"{self.day} {self.get_debit_display()} / {self.get_credit_display()} {self.amount}"


class Posting(NamedTuple):
    day: date
    debit: str
    credit: str
    amount: int  # a negative one swaps the sides
    happened_on: date = date.min  # if that was after its value date


class Event(models.Model):
    """Something other than an invoice that moves money. `check_books` holds the ledger to it."""

    class Meta:
        abstract = True

    @property
    def owner_id(self) -> int | None:
        return getattr(self, "customer_id", None)

    def postings(self) -> list[Posting]:
        raise NotImplementedError
