from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract, Customer
from billing.documents.models import StoredPdf
from billing.receivables.payments.models import Payment


class Certificate(models.Model):
    class Kind(models.TextChoices):
        PAYMENT = "payment", _("Certificate of payment")
        CONTRACT = "contract", _("Certificate of contract")

    number = models.PositiveBigIntegerField(_("certificate number"), unique=True)
    contract = models.ForeignKey(
        Contract, models.PROTECT, "certificates", verbose_name=_("contract")
    )
    customer = models.ForeignKey(  # the holder then. A later one does not see it.
        Customer, models.PROTECT, "certificates", verbose_name=_("customer")
    )
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    issued_on = models.DateField(_("issued on"))
    holder = models.TextField()  # the name that it was made out to
    since = models.DateField(_("from"), null=True)
    until = models.DateField(_("until"), null=True)
    amount = models.BigIntegerField(_("amount"), null=True)
    payments = models.ManyToManyField(Payment, related_name="+")
    by_post = models.BooleanField(_("also by post"))
    fee = models.PositiveIntegerField(_("fee"))  # with postage and stamp duty
    stamp_duty = models.PositiveIntegerField(_("stamp to affix (yen)"))
    order_key = models.UUIDField(unique=True)  # from the order form, so it is taken once
    token = models.CharField(max_length=32, unique=True)  # in the QR code
    pdf = models.OneToOneField(StoredPdf, models.PROTECT, related_name="+")

    class Meta:
        verbose_name = _("certificate")
        verbose_name_plural = _("certificates")

    def __str__(self) -> str:
        return f"C{self.number:07d}"

    @property
    def file_name(self) -> str:
        return f"certificate-{self}.pdf"

    @property
    def still_holds(self) -> bool:
        """False once a payment that it certifies has been reversed."""
        return not self.payments.filter(reversal__isnull=False).exists()
