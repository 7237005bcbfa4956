from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables.debts.models import Debt
from billing.receivables.ledger.models import Account, Event, Posting

REASON_LENGTH = 120


class Source(models.TextChoices):
    TRANSFER = "transfer", _("Transfer or other")
    DEBIT = "debit", _("Direct debit")
    CARD = "card", _("Credit card")
    SLIP = "slip", _("Payment slip")
    DEPOSIT = "deposit", _("From the deposit")
    OPENING = "opening", _("Credit brought forward")


# Where money of each kind lies when it has just been paid.
SOURCE_ACCOUNTS: dict[str, Account] = {
    Source.TRANSFER: Account.BANK,
    Source.DEBIT: Account.BANK,
    Source.CARD: Account.AGENTS,
    Source.SLIP: Account.AGENTS,
    Source.DEPOSIT: Account.DEPOSITS,
    Source.OPENING: Account.OPENING,
}


def _is_positive(name: str) -> models.CheckConstraint:
    return models.CheckConstraint(condition=Q(amount__gt=0), name=f"{name}_is_positive")


class Payment(Event):
    customer = models.ForeignKey(
        Customer, models.PROTECT, "payments", verbose_name=_("customer"), db_index=False
    )
    day = models.DateField(_("paid on"))
    amount = models.BigIntegerField(_("amount"))
    posted_on = models.DateField(_("posted on"))  # later if it was matched, or its month closed
    reference = models.CharField(_("reference"), max_length=100)
    repeat = models.PositiveSmallIntegerField(default=0)  # how many reversed ones had its reference
    source = models.CharField(_("paid by"), max_length=10, choices=Source, default=Source.TRANSFER)
    meant_for = models.JSONField(default=list)  # the debts that its slip or request named
    was_unmatched = models.BooleanField(default=False)
    sender = models.TextField(_("payer's name"), blank=True, default="")  # on a bank statement

    class Meta:
        verbose_name = _("payment")
        verbose_name_plural = _("payments")
        indexes = [models.Index(fields=["customer", "day"], name="payments_by_day")]
        constraints = [
            _is_positive("payment"),
            models.UniqueConstraint(fields=["reference", "repeat"], name="one_payment"),
        ]

    def __str__(self) -> str:
        return self.reference

    def postings(self) -> list[Posting]:
        account = Account.SUSPENSE if self.was_unmatched else SOURCE_ACCOUNTS[self.source]
        return [Posting(self.day, account, Account.RECEIVABLE, self.amount, self.posted_on)]


class Unconfirmed(models.Model):
    """Marks a payment that a store may yet cancel. It is neither refunded nor certified."""

    payment = models.OneToOneField(
        Payment, models.PROTECT, related_name="unconfirmed", primary_key=True
    )

    def __str__(self) -> str:
        return str(self.payment)


class Reversal(Event):
    """A payment that was never made, was taken back, or was somebody else's."""

    payment = models.OneToOneField(Payment, models.PROTECT, related_name="reversal")
    day = models.DateField(_("date"))
    reason = models.CharField(_("reason"), max_length=REASON_LENGTH)
    is_requeued = models.BooleanField(default=False)  # the money is real, and unmatched again

    class Meta:
        verbose_name = _("reversal")
        verbose_name_plural = _("reversals")

    def __str__(self) -> str:
        return f"{self.day} {self.reason}"

    @property
    def owner_id(self) -> int:
        return self.payment.customer_id

    def postings(self) -> list[Posting]:
        account = Account.SUSPENSE if self.is_requeued else SOURCE_ACCOUNTS[self.payment.source]
        return [Posting(self.day, Account.RECEIVABLE, account, self.payment.amount)]


class Refund(Event):
    customer = models.ForeignKey(Customer, models.PROTECT, "refunds", verbose_name=_("customer"))
    day = models.DateField(_("date"))
    amount = models.BigIntegerField(_("amount"))
    reason = models.CharField(_("reason"), max_length=REASON_LENGTH)
    to_card = models.BooleanField(_("to the card"), default=False)

    class Meta:
        verbose_name = _("refund")
        verbose_name_plural = _("refunds")
        constraints = [_is_positive("refund")]

    def __str__(self) -> str:
        return f"{self.day} {self.amount}"

    def postings(self) -> list[Posting]:
        account = Account.AGENTS if self.to_card else Account.BANK
        return [Posting(self.day, Account.RECEIVABLE, account, self.amount)]


class RefundCancellation(Event):
    """A refund that was booked, but never paid. Its account is cleared as if it had never been."""

    refund = models.OneToOneField(Refund, models.PROTECT, related_name="cancellation")
    day = models.DateField(_("date"))
    reason = models.CharField(_("reason"), max_length=REASON_LENGTH)

    class Meta:
        verbose_name = _("cancelled refund")
        verbose_name_plural = _("cancelled refunds")

    def __str__(self) -> str:
        return f"{self.day} {self.reason}"

    @property
    def owner_id(self) -> int:
        return self.refund.customer_id

    def postings(self) -> list[Posting]:
        return [each._replace(day=self.day, amount=-each.amount) for each in self.refund.postings()]


class WriteOff(Event):
    """Debt given up. A negative one takes it up again."""

    debt = models.ForeignKey(Debt, models.PROTECT, "write_offs", verbose_name=_("invoice"))
    day = models.DateField(_("date"))
    amount = models.BigIntegerField(_("amount"))
    reason = models.CharField(_("reason"), max_length=REASON_LENGTH)
    # Staff decide that a debt is written off. Its amount then follows the other facts.
    is_derived = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("write-off")
        verbose_name_plural = _("write-offs")

    def __str__(self) -> str:
        return f"{self.day} {self.amount}"

    @property
    def owner_id(self) -> int:
        return self.debt.customer_id

    def postings(self) -> list[Posting]:
        return [Posting(self.day, Account.BAD_DEBTS, Account.RECEIVABLE, self.amount)]


class Allocation(models.Model):
    """Part of a payment, credit note or write-off, set against a debt or a refund.

    A negative allocation undoes an earlier one.
    """

    debt = models.ForeignKey(Debt, models.PROTECT, "allocations", null=True)
    refund = models.ForeignKey(Refund, models.PROTECT, "allocations", null=True, db_index=False)
    payment = models.ForeignKey(Payment, models.PROTECT, "uses", null=True)
    credit_note = models.ForeignKey(Invoice, models.PROTECT, "uses", null=True, db_index=False)
    write_off = models.ForeignKey(WriteOff, models.PROTECT, "uses", null=True, db_index=False)
    posted_on = models.DateField(db_index=True)
    amount = models.BigIntegerField()

    class Meta:
        indexes = [  # few rows have these ends
            models.Index(fields=[end], condition=Q(**{f"{end}__isnull": False}), name=f"{end}_uses")
            for end in ("refund", "credit_note", "write_off")
        ]
        constraints = [
            models.CheckConstraint(
                condition=~Q(amount=0)
                & (Q(debt=None) ^ Q(refund=None))
                & (
                    (Q(write_off=None) & (Q(payment=None) ^ Q(credit_note=None)))
                    | Q(write_off__isnull=False, payment=None, credit_note=None)
                ),
                name="allocation_has_two_ends",
            )
        ]

    def __str__(self) -> str:
        return f"{self.amount} → {self.debt or self.refund}"


class PaymentRequest(models.Model):
    """An invoice's balance, asked of a bank or a card company."""

    class Channel(models.TextChoices):
        DEBIT = "debit", _("Direct debit")
        SAVED_CARD = "saved_card", _("Registered card")
        CHECKOUT = "checkout", _("Paid online")

    class Status(models.TextChoices):
        OPEN = "open", _("Awaiting the result")
        PAID = "paid", _("Paid")
        FAILED = "failed", pgettext_lazy("payment", "Failed")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    invoice = models.ForeignKey(Invoice, models.PROTECT, "requests", verbose_name=_("invoice"))
    channel = models.CharField(_("payment method"), max_length=10, choices=Channel)
    day = models.DateField(_("date"))
    amount = models.BigIntegerField(_("amount"))
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.OPEN)
    payment = models.ForeignKey(Payment, models.PROTECT, "requests", null=True)

    class Meta:
        verbose_name = _("request for payment")
        verbose_name_plural = _("requests for payment")
        constraints = [
            models.UniqueConstraint(
                fields=["invoice"], condition=Q(status="open"), name="one_open_request"
            )
        ]

    def __str__(self) -> str:
        return f"{self.invoice} {self.get_status_display()}"
