from typing import Self

from django.db import models
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import PaymentMethod
from billing.receivables.payments.models import PaymentRequest
from billing.toolkit.batch_files import BatchFile

RESULT_LABELS = {
    "0": _("Paid"),
    "1": _("Not enough funds"),
    "2": _("No such account"),
    "3": _("Stopped by the payer"),
    "4": _("No mandate"),
    "8": _("Stopped by us"),
    "9": _("Refused for another reason"),
}


class DebitBatch(BatchFile):
    """One request file. It is made again from its rows, so no account number lies in the clear."""

    day = models.DateField(_("debit day"))
    header = models.JSONField()

    class Meta:
        verbose_name = _("debit request")
        verbose_name_plural = _("debit requests")

    def __str__(self) -> str:
        return f"debits-{self.day}-{self.pk}.txt"

    @classmethod
    def unwritten(cls) -> models.QuerySet[Self]:
        """Not one that is withdrawn, nor one that the bank has answered and so must have had."""
        own = Debit.objects.filter(batch=OuterRef("pk"))
        awaited = own.filter(request__status=PaymentRequest.Status.OPEN)
        return super().unwritten().filter(Exists(awaited), ~Exists(own.exclude(result="")))


class Debit(models.Model):
    class NewCode(models.TextChoices):
        USUAL = "0"
        FIRST = "1"
        ACCOUNT_CHANGED = "2"

    request = models.OneToOneField(
        PaymentRequest, models.PROTECT, related_name="debit", primary_key=True
    )
    batch = models.ForeignKey(DebitBatch, models.PROTECT, "debits")
    method = models.ForeignKey(PaymentMethod, models.PROTECT, "debits")
    # The invoices of one statement are one record in the file, under the first of their debits.
    goes_with = models.ForeignKey("self", models.PROTECT, "others", null=True)
    new_code = models.CharField(max_length=1, choices=NewCode)
    result = models.CharField(_("result"), max_length=1, blank=True, choices=RESULT_LABELS)

    class Meta:
        verbose_name = _("debit (bank)")
        verbose_name_plural = _("debits (bank)")

    def __str__(self) -> str:
        return self.reference

    @property
    def reference(self) -> str:
        """顧客番号 in the file. The batch is in it, since the header has no year."""
        return f"{self.batch_id:08}{self.request_id:012}"
