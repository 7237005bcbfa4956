"""Setting customers' money against their invoices, oldest debt first."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import BooleanField, Exists, ExpressionWrapper, F, OuterRef, Sum
from django.dispatch import Signal

from billing.invoicing.families import origins, reductions
from billing.invoicing.models import Invoice, InvoiceLine, LineKind
from billing.invoicing.pauses import is_paused
from billing.receivables.ledger.posting import post_events
from billing.receivables.payments.balances import allocated, is_ours_to_collect, open_invoices
from billing.receivables.payments.interest import accrue_interest
from billing.receivables.payments.models import Allocation, Payment, Source
from billing.rules.sections.payment_terms import GAS_KINDS

# Sent with `invoice_ids` and `day` when money has been set against invoices.
settled = Signal()
# What the terms say is paid in the order that it arose.
PAID_IN_ORDER = (*GAS_KINDS, LineKind.LATE_INTEREST, LineKind.SUCCESSION)


@dataclass(slots=True)
class Money:
    """What is left of a payment or a credit note."""

    customer_id: int
    day: date
    left: int
    payment_id: int | None = None
    credit_note_id: int | None = None
    meant_for: Sequence[int] = ()
    is_tied: bool = False  # a correction or a deposit, which serves those first, in order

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
    is_ours_to_collect: bool
    is_paused: bool
    is_paid_in_order: bool

    def rank(self, money: Money) -> tuple[int, int]:
        """Overdue debts, then those the money came for, then the rest: each oldest first.

        A debt that we are yet to debit or charge comes last. Money that went to it instead would
        leave unpaid the very bill that the customer has just paid.
        """
        is_named, age = self.invoice_id in money.meant_for, self.due_on.toordinal()
        if is_named and money.is_tied:
            return 0, money.meant_for.index(self.invoice_id)
        is_overdue = self.due_on < money.day and not (self.is_ours_to_collect or self.is_paused)
        if is_overdue and (self.is_paid_in_order or not money.meant_for):
            return 1, age
        return 2 if is_named else 4 if self.is_ours_to_collect else 3, age


def receive(payments: Sequence[Payment]) -> None:
    """Store, post and allocate new payments. Their customers must be locked."""
    post_events(Payment.objects.bulk_create(payments))
    allocate(payments)


def allocate(payments: Sequence[Payment]) -> None:
    """Money counts from the day it was paid, so later payments make way for one reported late."""
    first_days: dict[int, date] = {}
    for payment in sorted(payments, key=lambda payment: payment.day, reverse=True):
        first_days[payment.customer_id] = payment.day
    late = Allocation.objects.filter(
        payment__customer__in=first_days,
        payment__day__gt=min(first_days.values(), default=date.max),
        payment__reversal=None,
        day__gt=F("invoice__due_on"),
    )
    sums = late.values_list("payment__customer", "payment__day", "payment", "invoice", "day")
    undone = Allocation.objects.bulk_create(
        Allocation(payment_id=payment, invoice_id=invoice, day=day, amount=-amount)
        for customer, paid_on, payment, invoice, day, amount in sums.annotate(Sum("amount"))
        if paid_on > first_days[customer] and amount > 0
    )
    settle(first_days)
    accrue_interest({each.invoice_id for each in undone if each.invoice_id})


def settle(customer_ids: Collection[int], just_issued: Collection[int] = ()) -> list[Allocation]:
    """Use up whatever these customers have unallocated. Their rows must be locked."""
    funds = unallocated(customer_ids)
    if not funds:
        return []
    debts = _debts({money.customer_id for money in funds}, max(money.day for money in funds))
    allocations, paid_late = [], set()
    for money in funds:
        for debt in sorted(debts[money.customer_id], key=lambda debt: debt.rank(money)):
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
    if allocations:
        invoice_ids = {each.invoice_id for each in allocations}
        settled.send(Allocation, invoice_ids=invoice_ids, day=max(each.day for each in allocations))
    return allocations


def unallocated(customer_ids: Collection[int]) -> list[Money]:
    """Oldest first."""
    notes = Invoice.objects.filter(customer__among=customer_ids, total__lt=0).annotate(
        left=-F("total") - allocated("credit_note")
    )
    payments = Payment.objects.filter(customer__among=customer_ids, reversal=None).annotate(
        left=F("amount") - allocated("payment")
    )
    unused = notes.filter(left__gt=0).order_by("pk")
    rows = list(unused.values_list("pk", "customer", "issued_on", "left"))
    reduced = reductions({row[0] for row in rows})
    funds = [
        Money(customer, day, left, credit_note_id=pk, meant_for=reduced[pk], is_tied=True)
        for pk, customer, day, left in rows
    ]
    funds += [
        Money(customer, day, left, payment_id=pk, meant_for=named, is_tied=source == Source.DEPOSIT)
        for pk, customer, day, left, named, source in payments.filter(left__gt=0)
        .order_by("pk")
        .values_list("pk", "customer", "day", "left", "meant_for", "source")
    ]
    return sorted(funds, key=lambda money: money.day)


def _debts(customer_ids: Collection[int], day: date) -> dict[int, list[_Debt]]:
    invoices = open_invoices().filter(customer__in=customer_ids)
    ours = ExpressionWrapper(is_ours_to_collect(), BooleanField())
    in_order = Exists(InvoiceLine.objects.filter(invoice=OuterRef("pk"), kind__in=PAID_IN_ORDER))
    facts = invoices.values_list(
        "customer", "succeeds", "pk", "issued_on", "due_on", "left", ours, is_paused(day), in_order
    )
    debts, inherited = defaultdict(list), {}
    for customer, succeeds, *own in facts:
        debts[customer].append(debt := _Debt(*own))
        if succeeds:
            inherited[debt.invoice_id] = debt
    for pk, first in origins(inherited).items():
        inherited[pk].is_paid_in_order = any(
            line.kind in PAID_IN_ORDER for line in first.lines.all()
        )
    return debts
