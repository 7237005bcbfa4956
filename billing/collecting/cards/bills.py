"""Naming a charge's bills to the processor, in words that outlast our own ids and numbers."""

from django.db.models import Max, Q, QuerySet

from billing.collecting.cards.gateway import Purpose
from billing.collecting.cards.models import CardCharge
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice, own_invoices


def purpose_of(charge: CardCharge) -> Purpose:
    ids = [*charge.requests.values_list("invoice", flat=True)]
    return Purpose(
        customer_number=charge.contract.customer.number,
        supply_point=charge.contract.supply_point,
        day=charge.day,
        bills=tuple(_names(Invoice.objects.filter(pk__in=ids)).values()),
        last_invoice=own_invoices().filter(pk__in=ids).aggregate(n=Max("number", default=0))["n"],
    )


def contract_named(purpose: Purpose) -> Contract | None:
    own = Contract.objects.filter(
        supply_point=purpose.supply_point, customer__number=purpose.customer_number
    )
    return own.order_by("start_date").last()


def invoices_named(purpose: Purpose, contract: Contract) -> list[int]:
    """Their ids today. One that was lost is missing until it is issued again."""
    return [pk for pk, name in _names(contract.invoices.all()).items() if name in purpose.bills]


def _names(invoices: QuerySet[Invoice]) -> dict[int, str]:
    """A gas bill is known by the last day that it covers, and any other by its number."""
    last_day = Max("lines__charge__end", filter=Q(corrects=None))
    rows = invoices.values_list("pk", "number").annotate(end=last_day).order_by("pk")
    return {pk: str(end or f"No.{number}") for pk, number, end in rows}
