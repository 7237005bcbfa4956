from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice


class Payment(models.Model):
    customer = models.ForeignKey(Customer, models.PROTECT, "payments", verbose_name=_("customer"))
    day = models.DateField(_("paid on"))
    amount = models.BigIntegerField(_("amount"))
    reference = models.CharField(_("reference"), max_length=100, unique=True)

    class Meta:
        verbose_name = _("payment")
        verbose_name_plural = _("payments")
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0), name="payment_is_positive")
        ]

    def __str__(self) -> str:
        return self.reference


class Allocation(models.Model):
    """Part of a payment, or of an invoice with a negative total, set against an invoice."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, "allocations")
    payment = models.ForeignKey(Payment, models.PROTECT, "uses", null=True)
    credit_note = models.ForeignKey(Invoice, models.PROTECT, "uses", null=True)
    day = models.DateField()
    amount = models.BigIntegerField()
    at_issue = models.BooleanField(default=False)  # credit used as the invoice was issued

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0) & (Q(payment=None) ^ Q(credit_note=None)),
                name="allocation_has_one_source",
            )
        ]

    def __str__(self) -> str:
        return f"{self.amount} → {self.invoice}"
