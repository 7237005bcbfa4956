"""What a partner is still to collect from a customer, set against what the customer still owes."""

from collections import Counter, defaultdict
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet, Sum

from billing.collecting.partners.models import PartnerItem
from billing.invoicing.models import Invoice
from billing.receivables.payments.models import Allocation, Payment, WriteOff


class TakeOff(NamedTuple):
    amount: int
    item: PartnerItem


def to_take_off(bill: str) -> dict[int, TakeOff]:
    """By credit note: what the partner holds beyond what is owed, up to the note's amount."""
    notes = Invoice.objects.filter(total__lt=0, partner_item=None)
    handed = PartnerItem.objects.filter(
        batch__bill=bill, amount__gt=0, invoice__customer__in=notes.values("customer")
    ).select_related("invoice__debt")
    given_up = WriteOff.objects.filter(debt__invoice__partner_item__in=handed).values_list("debt")
    written_off = Counter(dict(given_up.annotate(Sum("amount"))))  # the partner may yet collect it
    excess: Counter[int] = Counter()  # by customer
    for item in handed.filter(Q(invoice__debt__left__gt=0) | Q(pk__among=written_off)):
        excess[item.invoice.customer_id] -= item.invoice.debt.left + written_off[item.pk]
    beyond: dict[int, Counter[PartnerItem]] = defaultdict(Counter)
    for item in _uncollected(handed, bill).annotate(less=Sum("reductions__amount", default=0)):
        held, customer = item.amount + item.less, item.invoice.customer_id
        excess[customer] += held
        beyond[customer][item] = held - item.invoice.debt.left - written_off[item.pk]
    found = {}
    own = notes.filter(customer__among=+excess).order_by("-number")
    for pk, customer, total in own.values_list("pk", "customer", "total"):
        if amount := min(-total, excess[customer]):
            [(item, _most)] = beyond[customer].most_common(1)
            found[pk] = TakeOff(amount, item)
            excess[customer] -= amount
            beyond[customer][item] -= amount
    return found


def _uncollected(items: QuerySet[PartnerItem], bill: str) -> QuerySet[PartnerItem]:
    collected = Payment.objects.filter(
        Q(reversal=None) | Q(reversal__is_requeued=True),  # moved money was collected all the same
        reference=OuterRef("reference"),
    )
    # An operator may import the partner's money under a reference of their own.
    other_money = Allocation.objects.filter(
        debt=OuterRef("pk"), payment__day__gte=OuterRef("batch__day"), payment__reversal=None
    ).exclude(payment__reference__startswith=f"{bill}-")
    kept = other_money.values("debt").annotate(total=Sum("amount")).filter(total__gt=0)
    return items.filter(~Exists(collected)).exclude(Q(invoice__debt__left=0) & Exists(kept))
