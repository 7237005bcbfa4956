from typing import Self

from django.db import models
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import Invoice
from billing.receivables.payments.models import Payment
from billing.toolkit.batch_files import BatchFile


class PartnerBatch(BatchFile):
    """Amounts handed to whoever collects them with another bill."""

    class Bill(models.TextChoices):
        CARRIER = "carrier", _("Mobile bill")
        ELECTRICITY = "electricity", _("Electricity bill")

    bill = models.CharField(_("collected with"), max_length=12, choices=Bill)
    day = models.DateField(_("date"))

    class Meta:
        verbose_name = _("partner billing file")
        verbose_name_plural = _("partner billing files")

    def __str__(self) -> str:
        return f"{self.bill}-{self.day}-{self.pk}.csv"

    @classmethod
    def unwritten(cls) -> models.QuerySet[Self]:
        """Not one that the partner has collected on, and so must have had."""
        paid = Payment.objects.filter(reference=OuterRef("reference"))
        collected = PartnerItem.objects.filter(Exists(paid), batch=OuterRef("pk"))
        return super().unwritten().filter(~Exists(collected))


class PartnerItem(models.Model):
    invoice = models.OneToOneField(
        Invoice, models.PROTECT, related_name="partner_item", primary_key=True
    )
    batch = models.ForeignKey(PartnerBatch, models.PROTECT, "items")
    reference = models.CharField(max_length=40)  # and that of the payment, once it is collected
    line_number = models.CharField(max_length=11, blank=True)
    amount = models.BigIntegerField()  # negative to collect less of an earlier item
    reduces = models.ForeignKey("self", models.PROTECT, "reductions", null=True)
    credit = models.BigIntegerField()  # comes off the other bill, and so is not in our ledger

    def __str__(self) -> str:
        return str(self.invoice)
