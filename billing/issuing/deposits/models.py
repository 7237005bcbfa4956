from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract, Customer
from billing.receivables.ledger.models import Account, Event, Posting
from billing.receivables.payments.models import Payment
from billing.tariffs.models import TariffEdition


class Deposit(Event):
    contract = models.ForeignKey(Contract, models.PROTECT, "deposits", verbose_name=_("contract"))
    customer = models.ForeignKey(Customer, models.PROTECT, "+")  # who paid it in
    edition = models.ForeignKey(TariffEdition, models.PROTECT, "+", db_index=False)
    day = models.DateField(_("received on"))
    amount = models.PositiveBigIntegerField(_("amount"))
    expected_monthly = models.PositiveBigIntegerField(_("expected monthly charge"))
    held_until = models.DateField(_("held until"))
    is_brought_forward = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("deposit")
        verbose_name_plural = _("deposits")

    def __str__(self) -> str:
        return f"{self.day} {self.amount}"

    @property
    def balance(self) -> int:
        """With the interest added up to the last release."""
        return self.amount + sum(
            each.interest - each.payment.amount for each in self.releases.all()
        )

    def postings(self) -> list[Posting]:
        source = Account.OPENING if self.is_brought_forward else Account.BANK
        return [Posting(self.day, source, Account.DEPOSITS, self.amount)]


class DepositRelease(Event):
    """Interest added to a deposit, and then some or all of it moved to the customer's account."""

    deposit = models.ForeignKey(Deposit, models.PROTECT, "releases")
    interest = models.PositiveBigIntegerField(_("interest"))
    payment = models.OneToOneField(
        Payment, models.PROTECT, related_name="+", verbose_name=_("payment")
    )

    class Meta:
        verbose_name = _("use or return")
        verbose_name_plural = _("uses and return")

    def __str__(self) -> str:
        return f"{self.payment.day} {self.payment.amount}"

    @property
    def owner_id(self) -> int:
        return self.payment.customer_id

    def postings(self) -> list[Posting]:
        return [Posting(self.payment.day, Account.INTEREST_PAID, Account.DEPOSITS, self.interest)]
