"""What was really paid on a contract: no write-offs, reversals or unconfirmed store reports."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import cast

from django.db.models import F, Sum
from django.db.models.functions import Coalesce

from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.receivables.payments.models import Allocation
from billing.rules.basics.tax import tax_contained


@dataclass(frozen=True)
class PaidRow:
    day: date
    invoice: Invoice
    amount: int
    payment_id: int
    billed: int  # the invoice's total and tax, less its reductions
    billed_tax: int

    @property
    def tax(self) -> int:
        return max(self.billed_tax, 0) * self.amount // max(self.billed, self.amount)


def paid_rows(contract: Contract, since: date, until: date) -> list[PaidRow]:
    """By the day that the money was paid. Credit counts once it has settled an invoice."""
    paid = Allocation.objects.filter(
        debt__invoice__contract=contract,
        debt__customer=contract.customer_id,
        payment__day__range=(since, until),
        payment__reversal=None,
        payment__unconfirmed=None,
    )
    parts = paid.values_list("payment__day", "debt", "payment").annotate(Sum("amount"))
    invoices = Invoice.objects.prefetch_related("lines__charge").in_bulk({p[1] for p in parts})
    totals, taxes = (
        Counter({pk: getattr(i, n) for pk, i in invoices.items()}) for n in ("total", "tax")
    )
    # A bill whose settlement went to a written-off estimate asked for more than its total.
    own = Allocation.objects.filter(debt__among=invoices, credit_note=F("debt"))
    for pk, percent, amount in own.values_list("debt", "debt__tax_percent").annotate(Sum("amount")):
        asked = max(totals[pk], 0) - amount
        taxes[pk] += tax_contained(asked, percent) - tax_contained(totals[pk], percent)
        totals[pk] = asked
    reductions = Allocation.objects.filter(
        debt__among=invoices, credit_note__corrects=Coalesce("debt__follows", "debt")
    )
    for each in reductions.select_related("credit_note"):
        pk, note = cast(int, each.debt_id), cast(Invoice, each.credit_note)
        totals[pk] -= each.amount
        taxes[pk] -= note.tax * each.amount // note.total
    rows = [
        PaidRow(day, invoices[pk], yen, payment, totals[pk], taxes[pk])
        for day, pk, payment, yen in parts
        if yen
    ]
    return sorted(rows, key=lambda row: (row.day, row.invoice.number, row.payment_id))
