from django.conf import settings
from django.db import models

from billing.contracts.models import Customer


class Claim(models.Model):
    """A login's request to see a customer's contracts. One that names nobody counts too."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, "claims")
    customer = models.ForeignKey(Customer, models.CASCADE, "claims", null=True)
    code_hash = models.CharField(max_length=64)
    asked_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    wrong_tries = models.PositiveSmallIntegerField(default=0)
    used_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.user} {self.asked_at:%Y-%m-%d}"


class Invitation(models.Model):
    """A customer has been told of the portal. A letter carries a code, and a mail needs none."""

    customer = models.OneToOneField(Customer, models.CASCADE, related_name="invitation")
    sent_on = models.DateField()
    code_hash = models.CharField(max_length=64, blank=True, db_index=True)  # emptied once used

    def __str__(self) -> str:
        return f"{self.customer_id} {self.sent_on}"
