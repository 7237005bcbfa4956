"""When what a clerk takes off a customer's charges needs a second person."""

from collections.abc import Mapping
from datetime import date, timedelta

from django.db.models import QuerySet, Sum

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.invoicing.models import Extra, Invoice
from billing.receivables.payments.models import WriteOff

RECENT = timedelta(days=30)
WAITS_FOR_AN_INVOICE = timedelta(days=62)  # an unbilled charge's waiver has no date of its own


def is_large_reduction(yen_by_customer: Mapping[int, int], today: date) -> bool:
    """One customer's recent ones count too, so that a large sum cannot be forgiven in pieces."""
    amounts = {customer: yen for customer, yen in yen_by_customer.items() if yen > 0}
    total = sum(amounts.values())
    if len(amounts) == 1:
        lock_customers(amounts)
        total += _forgiven_since(next(iter(amounts)), today - RECENT)
    return total > Company.current().approval_above


def _forgiven_since(customer: int, day: date) -> int:
    def total(rows: QuerySet[Extra | Invoice | WriteOff], column: str = "amount") -> int:
        return int(rows.aggregate(sum=Sum(column, default=0))["sum"])

    corrections = Invoice.objects.filter(customer=customer, issued_on__gt=day)
    unbilled = Extra.objects.filter(contract__customer=customer, day__gt=day - WAITS_FOR_AN_INVOICE)
    return (
        max(-total(corrections.exclude(corrects=None), "total"), 0)
        + total(unbilled.filter(amount__gt=0).exclude(waived_for=""))
        + total(WriteOff.objects.filter(debt__customer=customer, day__gt=day, amount__gt=0))
    )
