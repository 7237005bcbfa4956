from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer


class KnownPayer(models.Model):
    """A name on transfers whose money staff have placed before."""

    name = models.CharField(_("payer's name"), max_length=120)
    customer = models.ForeignKey(
        Customer,
        models.CASCADE,
        "payers",
        verbose_name=_("customer"),
        null=True,
        blank=True,
        help_text=_("Empty if their money is never a customer's, as with a collection agent."),
    )

    class Meta:
        verbose_name = _("known payer")
        verbose_name_plural = _("known payers")

    def __str__(self) -> str:
        return self.name
