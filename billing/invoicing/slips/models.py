from datetime import date

from django.db import models
from django.db.models import Q

from billing.invoicing.models import Invoice
from billing.toolkit.lookups import Ids


class Slip(models.Model):
    """A payment slip. A reissue is a new row, and the old one can still be paid."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, "slips", db_index=False)
    also_covers = models.ManyToManyField(Invoice, related_name="joint_slips")  # older ones
    reissue = models.PositiveSmallIntegerField()
    issued_on = models.DateField()
    due_on = models.DateField()
    usable_until = models.DateField()
    amount = models.PositiveBigIntegerField()
    tax = models.PositiveBigIntegerField()
    barcode = models.CharField(max_length=44, blank=True)  # none when stores can't take it
    early_until = models.DateField(null=True)  # these two only under a late price
    surcharge = models.PositiveBigIntegerField(default=0)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["invoice", "reissue"], name="one_slip"),
            models.UniqueConstraint(
                fields=["barcode"], condition=~Q(barcode=""), name="one_barcode"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.invoice}-{self.reissue}"

    @property
    def invoice_ids(self) -> set[int]:
        return {self.invoice_id, *(invoice.pk for invoice in self.also_covers.all())}


def latest_slip(invoice: Invoice) -> Slip | None:
    joint = Slip.also_covers.through.objects.filter(invoice=invoice).values("slip")
    own = Slip.objects.filter(invoice=invoice).values("pk")
    # An OR of the two would read every slip.
    return Slip.objects.filter(pk__in=own.union(joint)).order_by("pk").last()


def slip_days(invoices: Ids) -> list[tuple[int, date, date]]:
    """For each slip that covers one of them: the invoice, and the slip's days of issue and due."""
    own = Slip.objects.filter(invoice__among=invoices)
    joint = Slip.also_covers.through.objects.filter(invoice__among=invoices)
    return [
        *own.values_list("invoice", "issued_on", "due_on"),
        *joint.values_list("invoice", "slip__issued_on", "slip__due_on"),
    ]
