from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.contracts.encryption import EncryptedField
from billing.contracts.models import PaymentMethod
from billing.receivables.payments.models import Refund
from billing.toolkit.banks import directory
from billing.toolkit.batch_files import BatchFile


class RefundBatch(BatchFile):
    """One transfer file. It is made again from its rows, so no account number lies in the clear."""

    day = models.DateField(_("transfer day"))
    header = models.JSONField()

    class Meta:
        verbose_name = _("refund file")
        verbose_name_plural = _("refund files")

    def __str__(self) -> str:
        return f"refunds-{self.day}-{self.pk}.txt"


class RefundTransfer(models.Model):
    """Where a refund goes, and the file that took it there."""

    refund = models.OneToOneField(Refund, models.PROTECT, related_name="transfer", primary_key=True)
    bank_code = models.CharField(max_length=4)
    branch_code = models.CharField(max_length=3)
    account_type = models.CharField(max_length=1)
    account_number = EncryptedField(max_length=7)
    account_holder = models.CharField(max_length=120)
    batch = models.ForeignKey(RefundBatch, models.SET_NULL, "transfers", null=True)

    def __str__(self) -> str:
        place = directory.describe(self.bank_code, self.branch_code)
        return f"{place} ****{self.account_number[-3:]} {self.account_holder}"

    @property
    def account(self) -> PaymentMethod:
        """Not saved."""
        names = ("bank_code", "branch_code", "account_type", "account_number", "account_holder")
        return PaymentMethod(**{name: getattr(self, name) for name in names})
