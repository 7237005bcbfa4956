"""What was really paid on a contract: no write-offs, reversals or unconfirmed store reports."""

from dataclasses import dataclass
from datetime import date

from django.db.models import F, Q, Sum

from billing.contracts.models import Contract
from billing.invoicing.models import Invoice, LineKind
from billing.receivables.payments.models import Allocation


@dataclass(frozen=True)
class PaidRow:
    day: date
    invoice: Invoice
    amount: int  # negative for a correction that was paid back
    payment_id: int | None = None

    @property
    def tax(self) -> int:
        if self.amount < 0:
            return -(self.invoice.tax * self.amount // -self.invoice.total)
        return self.invoice.tax_in(self.amount)


def paid_rows(contract: Contract, since: date, until: date) -> list[PaidRow]:
    """By the day that the money was paid. Credit counts once it has settled an invoice."""
    paid = Allocation.objects.filter(
        invoice__contract=contract,
        invoice__customer=contract.customer_id,
        payment__day__range=(since, until),
        payment__reversal=None,
        payment__unconfirmed=None,
    ).values_list("payment__day", "invoice", "payment")
    paid_by_former_holder = Q(lines__kind=LineKind.SUCCESSION) | (
        Q(corrects__isnull=False, corrects__successors=None) & ~Q(corrects__customer=F("customer"))
    )
    paid_back = Allocation.objects.filter(
        credit_note__contract=contract,
        refund__customer=contract.customer_id,
        refund__day__range=(since, until),
    ).exclude(credit_note__in=contract.invoices.filter(paid_by_former_holder))
    parts = [(day, pk, yen, payment) for day, pk, payment, yen in paid.annotate(Sum("amount"))]
    refunded = paid_back.values_list("refund__day", "credit_note").annotate(Sum("amount"))
    parts += [(day, pk, -yen, None) for day, pk, yen in refunded]
    invoices = Invoice.objects.prefetch_related("lines__charge").in_bulk(
        {part[1] for part in parts}
    )
    rows = [PaidRow(day, invoices[pk], yen, payment) for day, pk, yen, payment in parts if yen]
    return sorted(rows, key=lambda row: (row.day, row.invoice.number, row.payment_id or 0))
