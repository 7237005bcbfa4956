"""How much less a partner is to collect, after a credit note.

A note comes off what the partner has yet to collect. If the partner has collected the reduced bill
in full, the surplus is credit here. That needs no row, unless it has gone to a later bill that the
partner was handed in full too.
"""

from collections import Counter
from collections.abc import Collection

from django.db.models import BigIntegerField, Exists, F, OuterRef, Q, QuerySet, Subquery
from django.db.models.expressions import CombinedExpression
from django.db.models.functions import Coalesce, Greatest, Least

from billing.collecting.partners.models import PartnerBatch
from billing.invoicing.models import Invoice
from billing.receivables.payments.balances import allocated
from billing.receivables.payments.models import Allocation, Payment, UnmatchedMoney

Uses = QuerySet[Allocation]


def to_take_off(bill: str) -> CombinedExpression:
    """Annotates a credit note, as if it were its customer's only one."""
    uncollected, collected, surplus = _parts(bill)
    return uncollected + Least(collected, surplus)


def take_off(bill: str, note_ids: Collection[int]) -> dict[int, int]:
    """For each of these notes. A customer's notes share one surplus."""
    notes = Invoice.objects.filter(pk__among=note_ids).order_by("number")
    amounts, shared = {}, Counter[int]()
    for pk, customer, uncollected, collected, surplus in notes.values_list(
        "pk", "customer", *_parts(bill)
    ):
        share = min(collected, surplus - shared[customer])
        shared[customer] += share
        amounts[pk] = uncollected + share
    return amounts


def lines_charged(bill: str, note_ids: Collection[int]) -> dict[int, str]:
    """For these notes, the mobile line of the item they come off. The contract's may be newer."""
    uncollected, _collected, surplus = (uses.order_by("pk") for uses in _uses(bill))
    line, notes = "invoice__partner_item__line_number", Invoice.objects.filter(pk__among=note_ids)
    customers = dict(notes.values_list("pk", "customer"))
    surplus = surplus.filter(invoice__customer__among=customers.values())
    went_to = dict(surplus.values_list("invoice__customer", line))
    own = uncollected.filter(credit_note__among=note_ids).values_list("credit_note__pk", line)
    return {pk: went_to[each] for pk, each in customers.items() if each in went_to} | dict(own)


def _parts(bill: str) -> tuple[Coalesce, Coalesce, Greatest]:
    """The note's uses on uncollected bills and on collected ones, and its customer's surplus."""
    uncollected, collected, surplus = _uses(bill)
    net_surplus = allocated("invoice__customer", "customer", among=surplus)
    return (
        allocated("credit_note", among=uncollected),
        allocated("credit_note", among=collected),
        Greatest(net_surplus, 0, output_field=BigIntegerField()),  # a reversal takes one back
    )


def _uses(bill: str) -> tuple[Uses, Uses, Uses]:
    """The allocations that `_parts` sums, in its order."""
    collection = Payment.objects.filter(
        Q(reversal=None) | Q(reversal__is_requeued=True),  # moved money was collected all the same
        reference=OuterRef("invoice__partner_item__reference"),
    )
    # What was used before an invoice was handed over is out of its amount already.
    uses = Allocation.objects.filter(
        invoice__partner_item__batch__bill=bill,
        invoice__partner_item__amount__gt=0,
        pk__gt=F("invoice__partner_item__batch__last_allocation"),
    )
    uncollected, collected = uses.filter(~Exists(collection)), uses.filter(Exists(collection))
    last_file = PartnerBatch.objects.filter(bill=bill).order_by("-pk").values("last_allocation")
    is_new = Q(pk__gt=Subquery(last_file[:1]))  # the last file dealt with all before it
    moved = UnmatchedMoney.objects.filter(payment=OuterRef("payment"), came_from__isnull=False)
    # A payment loses the partner's reference when staff move it.
    from_partner = Q(payment__reference__startswith=f"{bill}-") | Q(Exists(moved))
    return uncollected, collected.filter(is_new), uncollected.filter(is_new, from_partner)
