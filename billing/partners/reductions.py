"""How much less a partner is to collect, after a credit note.

A note comes off what the partner has yet to collect. If the partner has collected the reduced bill
in full, the surplus is credit here. That needs no row, unless it has gone to a later bill that the
partner was handed in full too.
"""

from collections import Counter
from collections.abc import Collection

from django.db.models import BigIntegerField, Exists, F, OuterRef, Q, Subquery
from django.db.models.expressions import CombinedExpression
from django.db.models.functions import Coalesce, Greatest, Least

from billing.invoicing.models import Invoice
from billing.partners.models import PartnerBatch
from billing.payments.balances import allocated
from billing.payments.models import Allocation, Payment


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


def _parts(bill: str) -> tuple[Coalesce, Coalesce, Greatest]:
    """The note's uses on uncollected bills and on collected ones, and its customer's surplus."""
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
    surplus = uncollected.filter(is_new, payment__reference__startswith=f"{bill}-")
    return (
        allocated("credit_note", among=uncollected),
        allocated("credit_note", among=collected.filter(is_new)),
        # A reversal takes an earlier surplus back, and leaves less than none.
        Greatest(
            allocated("invoice__customer", "customer", among=surplus),
            0,
            output_field=BigIntegerField(),
        ),
    )
