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
