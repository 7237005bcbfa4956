from datetime import date

from django.db import models
from django.db.models import Q

from billing.contracts.models import Contract, Customer


class Failure(models.Model):
    """A debit or card charge that failed, or a reminder, with the fees that the terms set."""

    contract = models.ForeignKey(Contract, models.PROTECT, "failures")
    day = models.DateField()  # on which we heard
    debts = models.JSONField()
    by_debit = models.BooleanField()
    fees = models.JSONField(default=list)  # each a kind, a name, an amount and a tax rate
    cause = models.TextField(blank=True)  # in English, to be translated for the customer
    ended_method = models.BooleanField(default=False)
    is_told = models.BooleanField(default=False)  # which waits until it leaves something unpaid
    is_reminder = models.BooleanField(default=False)  # or a notice of cut-off

    def __str__(self) -> str:
        return f"{self.day} {self.cause}"


class AccountState(models.Model):
    """Where a customer's last clearing stopped. The next goes on from this and the open debts."""

    NEVER = date.max  # for an account that is always cleared from its start

    customer = models.OneToOneField(Customer, models.CASCADE, related_name="+", primary_key=True)
    cleared_until = models.DateField()
    credit = models.JSONField()  # each piece: whether it is a credit note's, its id, day and yen
    is_reviewed = models.BooleanField(default=True)  # not yet, after an upgrade

    class Meta:
        indexes = [
            models.Index(fields=["customer"], condition=Q(is_reviewed=False), name="unreviewed"),
            models.Index(fields=["customer"], condition=~Q(credit=[]), name="in_credit"),
        ]

    def __str__(self) -> str:
        return f"{self.customer_id} {self.cleared_until}"
