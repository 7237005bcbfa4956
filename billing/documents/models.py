from django.db import models

from billing.invoicing.models import Invoice


class StoredPdf(models.Model):
    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="pdf", null=True)
    path = models.CharField(max_length=200)  # in Django's default storage
    sha256 = models.CharField(max_length=64)

    def __str__(self) -> str:
        return self.path
