"""Setting customers' money against their invoices, oldest debt first."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import F

from billing.invoicing.models import Invoice
from billing.ledger.posting import post_events
from billing.payments.balances import allocated, open_invoices
from billing.payments.interest import accrue_interest
from billing.payments.models import Allocation, Payment

# For a payment's reference, the invoices that its slip or request named.
Purposes = Mapping[str, Collection[int]]


@dataclass(slots=True)
class Money:
    """What is left of a payment or a credit note."""

    customer_id: int
    day: date
    left: int
    payment_id: int | None = None
    credit_note_id: int | None = None
    meant_for: Collection[int | None] = ()

    def take(self, amount: int, day: date, **target: object) -> Allocation:
        self.left -= amount
        source = {"payment_id": self.payment_id, "credit_note_id": self.credit_note_id}
        return Allocation(day=day, amount=amount, **source, **target)


@dataclass(slots=True)
class _Debt:
    invoice_id: int
    issued_on: date
    due_on: date
    left: int

    def waits_for_others(self, money: Money) -> bool:
        """A correction goes first to the invoice it corrects.

        Money collected for one invoice goes first to any older one that is overdue, but passes
        over one that is not: that will be collected in its own turn.
        """
        if self.invoice_id in money.meant_for:
            return False
        return money.payment_id is None or (bool(money.meant_for) and self.due_on >= money.day)


def receive(payments: Sequence[Payment], purposes: Purposes | None = None) -> None:
    """Store, post and allocate new payments. Their customers must be locked."""
    post_events(Payment.objects.bulk_create(payments))
    settle({payment.customer_id for payment in payments}, purposes=purposes)


def settle(
    customer_ids: Collection[int],
    just_issued: Collection[int] = (),
    purposes: Purposes | None = None,
) -> list[Allocation]:
    """Use up whatever these customers have unallocated. Their rows must be locked."""
    funds = unallocated(customer_ids, purposes)
    debts = _debts({money.customer_id for money in funds})
    allocations, paid_late = [], set()
    for money in funds:
        for debt in sorted(debts[money.customer_id], key=lambda d: d.waits_for_others(money)):
            if amount := min(money.left, debt.left):
                debt.left -= amount
                day, is_new = max(money.day, debt.issued_on), debt.invoice_id in just_issued
                allocations.append(
                    money.take(amount, day, invoice_id=debt.invoice_id, at_issue=is_new)
                )
                if day > debt.due_on:
                    paid_late.add(debt.invoice_id)
    Allocation.objects.bulk_create(allocations)
    accrue_interest(paid_late)
    return allocations


def unallocated(customer_ids: Collection[int], purposes: Purposes | None = None) -> list[Money]:
    """Oldest first."""
    notes = Invoice.objects.filter(customer__in=customer_ids, total__lt=0).annotate(
        left=-F("total") - allocated("credit_note")
    )
    payments = Payment.objects.filter(customer__in=customer_ids, reversal=None).annotate(
        left=F("amount") - allocated("payment")
    )
    funds = [
        Money(customer, day, left, credit_note_id=pk, meant_for=[corrects])
        for pk, customer, day, left, corrects in notes.filter(left__gt=0)
        .order_by("pk")
        .values_list("pk", "customer", "issued_on", "left", "corrects")
    ]
    funds += [
        Money(customer, day, left, payment_id=pk, meant_for=(purposes or {}).get(reference, ()))
        for pk, customer, day, left, reference in payments.filter(left__gt=0)
        .order_by("pk")
        .values_list("pk", "customer", "day", "left", "reference")
    ]
    return sorted(funds, key=lambda money: money.day)


def _debts(customer_ids: Collection[int]) -> dict[int, list[_Debt]]:
    debts = defaultdict(list)
    oldest_first = open_invoices().filter(customer__in=customer_ids)
    for customer, *debt in oldest_first.values_list(
        "customer", "pk", "issued_on", "due_on", "left"
    ):
        debts[customer].append(_Debt(*debt))
    return debts
