from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.receivables.ledger.models import Account, Event, Posting
from billing.receivables.payments.models import SOURCE_ACCOUNTS, Payment, Reversal, Source

FROM_A_STATEMENT = "bank-"  # the start of a reference


class Clue(models.TextChoices):
    """Why a customer is suggested, strongest first."""

    ENTERED = "entered", _("It was entered for them")
    NAME_AND_AMOUNT = "name_and_amount", _("The name and the amount")
    NUMBER = "number", _("Their number is in it")
    BILL = "bill", _("The number of their invoice is in it")
    KNOWN = "known", _("This payer has paid for them")
    NAME_LESS_FEE = "name_less_fee", _("The name, and the amount less a bank's fee")
    NAME = "name", _("The name")
    ALIKE = "alike", _("A similar name, and the amount")
    AMOUNT = "amount", _("The amount")


class Doubt(models.TextChoices):
    """Why money waits."""

    NO_MATCH = "", _("It does not show for certain who paid")
    DISAGREES = "disagrees", _("Its number and its name point to different customers")
    TWIN = "twin", _("It may be a payment that is booked already")
    PARTS = "parts", _("Staff may have entered it already, in parts")
    DEPOSIT = "deposit", _("It may be a deposit that is booked already")
    TOO_EARLY = "too_early", _("It is from before the customer moved in")
    MAY_REPEAT = "may_repeat", _("It may be a line that is imported already")
    RECALLED = "recalled", _("The bank may have taken it back")


class Closing(models.TextChoices):
    """Why money left the list, if not for a customer's account."""

    SENT_BACK = "sent_back", _("Sent back")
    NO_CUSTOMER = "no_customer", _("It is no customer's money")
    COUNTED = "counted", _("It is counted already")
    SAME = "same", _("It is the same money as a payment")
    REPEAT = "repeat", _("It is a line that was imported before")
    RECALLED = "recalled", _("The bank took it back")


class UnmatchedMoney(Event):
    """Money that waits for staff, who match it, send it back, or find it booked already."""

    day = models.DateField(_("paid on"))
    amount = models.BigIntegerField(_("amount"))
    reference = models.CharField(_("reference"), max_length=100, unique=True)
    source = models.CharField(_("paid by"), max_length=10, choices=Source, default=Source.TRANSFER)
    payer = models.TextField(_("what we know of the payer"), blank=True)
    suggestions = models.JSONField(default=list)  # a customer's id and name, and why, best first
    doubt = models.CharField(_("why it waits"), max_length=10, choices=Doubt, blank=True)
    is_unconfirmed = models.BooleanField(_("Early report"), default=False)
    came_from = models.OneToOneField(Reversal, models.PROTECT, related_name="+", null=True)
    payment = models.OneToOneField(
        Payment, models.PROTECT, related_name="+", verbose_name=_("payment"), null=True
    )
    returned_on = models.DateField(_("taken off the list on"), null=True)
    closed_as = models.CharField(_("because"), max_length=12, choices=Closing, blank=True)
    same_as = models.OneToOneField(
        Payment, models.PROTECT, related_name="twin", verbose_name=_("same money as"), null=True
    )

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

    @property
    def is_on_a_statement(self) -> bool:
        return bool(self.sender) or self.reference.startswith(FROM_A_STATEMENT)

    @property
    def may_have_a_twin(self) -> bool:
        return self.is_open and self.source == Source.TRANSFER

    def postings(self) -> list[Posting]:
        account = SOURCE_ACCOUNTS[self.source]
        postings = []
        if not self.came_from_id:
            postings.append(Posting(self.day, account, Account.SUSPENSE, self.amount))
        if self.returned_on:
            postings.append(Posting(self.returned_on, Account.SUSPENSE, account, self.amount))
        return postings
