"""The slips of a print batch, each for what is owed on the day of printing."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import transaction

from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.documents.delivery.models import Delivery
from billing.invoicing.slips.issuing import Asked
from billing.invoicing.slips.models import Slip
from billing.issuing.rebilling import more_slips
from billing.receivables.payments.balances import open_invoices


@transaction.atomic
def slips_to_print(
    deliveries: Sequence[Delivery], company: Company, day: date
) -> tuple[dict[int, Slip], set[int]]:
    """By delivery, and the deliveries whose slip is paid. A slip in the hand gets paid again.

    So one that is paid or has been replaced is left out.
    """
    slips = {each.pk: each.slip for each in deliveries if each.slip}
    if not slips:
        return {}, set()
    lock_customers({slip.invoice.customer_id for slip in slips.values()})
    covers = {slip.pk: {slip.invoice_id} for slip in slips.values()}
    joint = Slip.also_covers.through.objects.values_list("invoice", "slip")
    for invoice, slip_id in joint.filter(slip__among=covers):
        covers[slip_id].add(invoice)
    covered = open_invoices().filter(pk__among={pk for own in covers.values() for pk in own})
    covered = covered.defer("issuer", "recipient", "details")
    unpaid: dict[int, Any] = {each.pk: each for each in covered}
    filed = Slip.objects.filter(invoice__among=unpaid).values_list("invoice", "pk")
    latest: dict[int, int] = defaultdict(int)
    for invoice, slip_id in (*filed, *joint.filter(invoice__among=unpaid)):
        latest[invoice] = max(latest[invoice], slip_id)
    found, paid = {}, set()
    for delivery, slip in slips.items():
        owed = {unpaid[pk]: unpaid[pk].left for pk in sorted(covers[slip.pk]) if pk in unpaid}
        if not owed:
            paid.add(delivery)
        elif all(latest[invoice.pk] == slip.pk for invoice in owed):
            found[delivery] = slip
            if sum(owed.values()) != slip.amount:
                [found[delivery]] = more_slips(
                    [Asked(owed, slip.due_on)], company, max(day, slip.issued_on)
                )
                Delivery.objects.filter(pk=delivery).update(slip=found[delivery])
    return found, paid
