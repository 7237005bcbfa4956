"""Setting customers' money against their invoices, oldest debt first."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from django.db.models import F

from billing.invoicing.models import Invoice
from billing.payments.balances import allocated, unpaid
from billing.payments.models import Allocation, Payment


@dataclass(slots=True)
class _Money:
    customer_id: int
    day: date
    left: int
    payment_id: int | None = None
    credit_note_id: int | None = None
    meant_for: int | None = None  # a correction goes to the invoice it corrects first


@dataclass(slots=True)
class _Debt:
    invoice_id: int
    day: date
    left: int


def settle(customer_ids: Collection[int], just_issued: Collection[int] = ()) -> None:
    """Use up whatever these customers have unallocated. Their rows must be locked."""
    funds = _unallocated(customer_ids)
    debts = _debts({money.customer_id for money in funds})
    allocations = []
    for money in funds:
        for debt in sorted(debts[money.customer_id], key=lambda d: d.invoice_id != money.meant_for):
            if amount := min(money.left, debt.left):
                money.left -= amount
                debt.left -= amount
                allocations.append(
                    Allocation(
                        invoice_id=debt.invoice_id,
                        payment_id=money.payment_id,
                        credit_note_id=money.credit_note_id,
                        day=max(money.day, debt.day),
                        amount=amount,
                        at_issue=debt.invoice_id in just_issued,
                    )
                )
    Allocation.objects.bulk_create(allocations)


def _unallocated(customer_ids: Collection[int]) -> list[_Money]:
    payments = Payment.objects.filter(customer__in=customer_ids).order_by("pk")
    notes = Invoice.objects.filter(customer__in=customer_ids, total__lt=0).order_by("pk")
    funds = [
        _Money(customer, day, left, credit_note_id=pk, meant_for=corrects)
        for pk, customer, day, left, corrects in notes.annotate(
            left=-F("total") - allocated("credit_note")
        )
        .filter(left__gt=0)
        .values_list("pk", "customer", "issued_on", "left", "corrects")
    ]
    funds += [
        _Money(customer, day, left, payment_id=pk)
        for pk, customer, day, left in payments.annotate(left=F("amount") - allocated("payment"))
        .filter(left__gt=0)
        .values_list("pk", "customer", "day", "left")
    ]
    return sorted(funds, key=lambda money: money.day)


def _debts(customer_ids: Collection[int]) -> dict[int, list[_Debt]]:
    invoices = Invoice.objects.filter(customer__in=customer_ids).annotate(left=unpaid())
    oldest_first = invoices.filter(left__gt=0).order_by("issued_on", "number")
    debts = defaultdict(list)
    for customer, pk, day, left in oldest_first.values_list("customer", "pk", "issued_on", "left"):
        debts[customer].append(_Debt(pk, day, left))
    return debts
