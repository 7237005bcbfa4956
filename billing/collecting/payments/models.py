from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.receivables.ledger.models import Account, Event, Posting
from billing.receivables.payments.models import SOURCE_ACCOUNTS, Payment, Reversal, Source

FROM_A_STATEMENT = "bank-"  # the start of a reference


class UnmatchedMoney(Event):
    """Money that came from nobody we can name. Staff match it or send it back."""

    day = models.DateField(_("paid on"))
    amount = models.BigIntegerField(_("amount"))
    reference = models.CharField(_("reference"), max_length=100, unique=True)
    source = models.CharField(_("paid by"), max_length=10, choices=Source, default=Source.TRANSFER)
    payer = models.TextField(_("what we know of the payer"), blank=True)
    suggestions = models.JSONField(default=list)  # a customer's id and name, and why, best first
    is_unconfirmed = models.BooleanField(_("Early report"), default=False)
    came_from = models.OneToOneField(Reversal, models.PROTECT, related_name="+", null=True)
    payment = models.OneToOneField(
        Payment, models.PROTECT, related_name="+", verbose_name=_("payment"), null=True
    )
    returned_on = models.DateField(_("sent back on"), null=True)

    class Meta:
        verbose_name = _("unmatched money")
        verbose_name_plural = _("unmatched money")
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0), name="unmatched_money_is_positive")
        ]

    def __str__(self) -> str:
        return f"{self.day} {self.payer}" if self.sender else self.reference

    @property
    def is_open(self) -> bool:
        return not (self.payment_id or self.returned_on)

    @property
    def sender(self) -> str:
        """The name on the bank statement. Empty for money that came another way."""
        if self.came_from:
            return self.came_from.payment.sender
        return self.payer if self.reference.startswith(FROM_A_STATEMENT) else ""

    def postings(self) -> list[Posting]:
        account = SOURCE_ACCOUNTS[self.source]
        postings = []
        if not self.came_from_id:
            postings.append(Posting(self.day, account, Account.SUSPENSE, self.amount))
        if self.returned_on:
            postings.append(Posting(self.returned_on, Account.SUSPENSE, account, self.amount))
        return postings
