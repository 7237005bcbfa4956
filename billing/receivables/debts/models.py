from django.db import models
from django.db.models import Q

from billing.contracts.models import Contract, Customer
from billing.invoicing.models import Invoice
from billing.tariffs.models import TariffEdition


class Debt(models.Model):
    """An item on an account. Each invoice has one with its own id. A credit note's is negative.

    A debt's identity is the item that `follows` none. Its corrections follow it, and so do the
    items that pass it to a new holder.
    """

    id = models.BigIntegerField(primary_key=True)
    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="debt")
    follows = models.ForeignKey("self", models.PROTECT, "+", null=True, db_index=False)
    customer = models.ForeignKey(Customer, models.PROTECT, "debts")
    contract = models.ForeignKey(Contract, models.PROTECT, "debts", db_index=False)
    edition = models.ForeignKey(TariffEdition, models.PROTECT, "+", db_index=False)
    reference = models.CharField(max_length=100)
    day = models.DateField()
    posted_on = models.DateField()
    due_on = models.DateField()
    amount = models.BigIntegerField()
    parts = models.JSONField()  # the amount, by kind of line
    tax_percent = models.PositiveSmallIntegerField()  # in its gas
    is_collected_by_us = models.BooleanField()  # or by a partner: it had no slip
    slip_fee = models.PositiveIntegerField(default=0)
    early_until = models.DateField(null=True)  # under a late price
    # The rest are results, which only the writer sets.
    left = models.BigIntegerField()
    bearing_left = models.BigIntegerField()  # how much of that bears interest or a surcharge
    credit_applied = models.BigIntegerField(default=0)  # as its invoice prints it

    class Meta:
        indexes = [
            models.Index(fields=["customer"], condition=Q(left__gt=0), name="open_debts"),
            models.Index(
                fields=["due_on", "id"], condition=Q(left__gt=0), name="debts_falling_due"
            ),
        ]

    def __str__(self) -> str:
        return self.reference
