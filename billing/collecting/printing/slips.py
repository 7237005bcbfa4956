"""The slips of a print batch, each for what is owed on the day of printing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.db import transaction

from billing.contracts.company.models import Company
from billing.contracts.models import lock_customers
from billing.documents.delivery.models import Delivery
from billing.invoicing.slips.issuing import Asked
from billing.invoicing.slips.models import Slip
from billing.issuing.rebilling import more_slips
from billing.receivables.payments.balances import open_invoices
from billing.toolkit.precompiled import Ids, precompiled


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
    for slip_id, invoice in _also_covered(covers):
        covers[slip_id].add(invoice)
    unpaid = {each.pk: each for each in _unpaid({pk for own in covers.values() for pk in own})}
    latest: dict[int, int] = defaultdict(int)
    for invoice, slip_id in (*_own_slips(unpaid), *_joint_slips(unpaid)):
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


@precompiled
def _also_covered(slips: Ids) -> Iterable[Any]:
    return Slip.also_covers.through.objects.filter(slip__among=slips).values_list("slip", "invoice")


@precompiled
def _unpaid(invoices: Ids) -> Iterable[Any]:
    return open_invoices().filter(pk__among=invoices).defer("issuer", "recipient", "details")


@precompiled
def _own_slips(invoices: Ids) -> Iterable[Any]:
    return Slip.objects.filter(invoice__among=invoices).values_list("invoice", "pk")


@precompiled
def _joint_slips(invoices: Ids) -> Iterable[Any]:
    joint = Slip.also_covers.through.objects.filter(invoice__among=invoices)
    return joint.values_list("invoice", "slip")
