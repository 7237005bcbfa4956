from datetime import timedelta
from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Contract
from billing.receivables.payments.models import Payment, PaymentRequest, Refund
from billing.toolkit.wording import worded

CLAIM_LASTS = timedelta(minutes=10)  # far longer than any call to the processor


class Attempt(models.Model):
    """Our own record of a call to the processor, committed before the call is made."""

    class Status(models.TextChoices):
        OPEN = "open", _("Outcome not known yet")
        SUCCEEDED = "succeeded", _("Succeeded")
        FAILED = "failed", pgettext_lazy("payment", "Failed")
        ABANDONED = "abandoned", _("Abandoned")

    key = models.UUIDField(default=uuid4, unique=True, editable=False)
    day = models.DateField(_("date"))
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.OPEN)
    claimed_until = models.DateTimeField(null=True, editable=False)
    last_error = models.TextField(_("last error"), blank=True)

    class Meta:
        abstract = True

    def claim(self) -> bool:
        """Take it for this process, unless it is closed or another is at work on it."""
        now = timezone.now()
        free = Q(claimed_until=None) | Q(claimed_until__lt=now)
        return bool(
            self._row()
            .filter(free, status=self.Status.OPEN)
            .update(claimed_until=now + CLAIM_LASTS)
        )

    def update(self, **values: object) -> None:
        self._row().update(**values)
        self.refresh_from_db()

    def _row(self) -> models.QuerySet["Attempt"]:
        return type(self)._default_manager.filter(pk=self.pk)


class CardSetup(Attempt):
    contract = models.ForeignKey(Contract, models.CASCADE, "card_setups")
    checkout_id = models.CharField(max_length=255)

    def __str__(self) -> str:
        return str(self.key)


class CardCharge(Attempt):
    """A charge to a saved card, or with a checkout, one that the customer makes."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, "card_charges", verbose_name=_("contract")
    )
    amount = models.PositiveBigIntegerField(_("amount"))
    requests = models.ManyToManyField(PaymentRequest, related_name="card_charges")
    card_reference = models.CharField(max_length=520, blank=True)
    retry_on = models.DateField(_("next attempt"), null=True)  # of one that was declined for now
    advice = models.CharField(max_length=12, blank=True, default="")  # a decline's `Advice`
    dispute = models.CharField(max_length=10, blank=True)  # its state, as staff were last told
    lost_in_disputes = models.PositiveBigIntegerField(default=0)  # yen taken off its payment
    was_sent = models.BooleanField(default=False)
    checkout_id = models.CharField(max_length=255, blank=True)
    gateway_id = models.CharField(_("id at Stripe"), max_length=255, blank=True, db_index=True)
    payment = models.OneToOneField(
        Payment, models.PROTECT, related_name="card_charge", verbose_name=_("payment"), null=True
    )

    class Meta:
        verbose_name = _("card charge")
        verbose_name_plural = _("card charges")
        indexes = [
            models.Index(fields=["contract"], condition=Q(status="open"), name="open_charges")
        ]

    def __str__(self) -> str:
        return f"{self.day} {self.amount:,} {self.gateway_id}".strip()

    @property
    def is_checkout(self) -> bool:
        return not self.card_reference


class CardRefund(Attempt):
    refund = models.OneToOneField(
        Refund, models.PROTECT, related_name="card_refund", verbose_name=_("refund")
    )
    charge = models.ForeignKey(CardCharge, models.PROTECT, "refunds", verbose_name=_("card charge"))
    gateway_id = models.CharField(max_length=255, blank=True, default="", db_index=True)

    class Meta:
        verbose_name = _("card refund")
        verbose_name_plural = _("card refunds")

    def __str__(self) -> str:
        return str(self.refund)


class CardDifference(models.Model):
    """Something that the processor has done, and that staff must book or leave out."""

    class Kind(models.TextChoices):
        CHARGE = "charge", _("card charge")
        REFUND = "refund", _("card refund")
        DISPUTE = "dispute", _("lost dispute")

    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    gateway_id = models.CharField(_("id at Stripe"), max_length=255, unique=True)
    payment_id = models.CharField(_("charge at Stripe"), max_length=255, db_index=True)
    day = models.DateField(_("date"))
    amount = models.PositiveBigIntegerField(_("amount"))
    contract = models.ForeignKey(
        Contract, models.PROTECT, "+", verbose_name=_("contract"), null=True
    )
    supply_point = models.TextField(blank=True)  # as a charge names it, if we have no contract
    template = models.TextField()  # and its values, as in a held item
    values = models.JSONField()
    settled_on = models.DateField(_("resolved on"), null=True)
    note = models.TextField(_("left out because"), blank=True)

    class Meta:
        verbose_name = _("difference with Stripe")
        verbose_name_plural = _("differences with Stripe")

    def __str__(self) -> str:
        return f"{self.day} {self.amount:,} {self.gateway_id}"

    @property
    def cause(self) -> str:
        return worded(self.template, self.values)
