"""A family is an invoice, its corrections, and the invoices that took over what was left unpaid."""

from collections.abc import Collection, Iterator
from typing import Any

from django.db.models.functions import Coalesce

from billing.invoicing.models import Invoice, LineKind

Family = dict[int, Invoice]  # by id, oldest first


def families(invoice_ids: Collection[int], *prefetch: Any) -> list[Family]:
    """Each family that one of these invoices is in, with its lines loaded."""
    if not invoice_ids:
        return []
    contracts = Invoice.objects.filter(pk__among=invoice_ids).values("contract")
    later = Invoice.objects.filter(contract__in=contracts).exclude(corrects=None, succeeds=None)
    heads: dict[int, int] = {}
    for pk, parent in later.order_by("number").values_list("pk", Coalesce("corrects", "succeeds")):
        heads[pk] = heads.get(parent, parent)
    found: dict[int, Family] = {heads.get(pk, pk): {} for pk in sorted(invoice_ids)}
    members = [*found, *(pk for pk, head in heads.items() if head in found)]
    loaded = Invoice.objects.filter(pk__among=members).defer("issuer", "recipient")
    for invoice in loaded.order_by("number").prefetch_related("lines", *prefetch):
        found[heads.get(invoice.pk, invoice.pk)][invoice.pk] = invoice
    return list(found.values())


def reduced_by(note: Invoice, family: Family) -> list[Invoice]:
    """What a credit note comes off, in order.

    A lower gas charge first undoes corrections that raised it, the latest first. So a mistake that
    is put right leaves the first invoice as it was, with its due date and its interest.
    """
    is_for_gas = any(line.kind == LineKind.ADJUSTMENT for line in note.lines.all())
    earlier = [each for each in reversed(family.values()) if each.number < note.number]
    return [
        heir
        for each in earlier
        if each.pk == note.corrects_id
        or (is_for_gas and each.corrects_id == note.corrects_id and each.total > 0)
        for heir in _with_successors(each, family)
    ]


def reductions(note_ids: Collection[int]) -> dict[int, list[int]]:
    """The ids of `reduced_by`, for each of these credit notes."""
    return {
        pk: [each.pk for each in reduced_by(note, family)]
        for family in families(note_ids)
        for pk, note in family.items()
        if pk in note_ids
    }


def last_successors(invoice_ids: Collection[int]) -> dict[int, Invoice]:
    """For those whose debt has been passed on, the invoice that has it now."""
    passed_on = Invoice.objects.filter(succeeds__among=invoice_ids)
    first = {*passed_on.values_list("succeeds__pk", flat=True)}
    return {
        pk: [*_with_successors(family[pk], family)][-1]
        for family in families(first)
        for pk in first & family.keys()
    }


def origins(invoice_ids: Collection[int]) -> dict[int, Invoice]:
    """For each of these, the invoice that first billed its debt."""
    first: dict[int | None, Invoice] = {}
    for family in families(invoice_ids):
        for pk, invoice in family.items():
            first[pk] = first.get(invoice.succeeds_id, invoice)
    return {pk: first[pk] for pk in invoice_ids}


def _with_successors(invoice: Invoice, family: Family) -> Iterator[Invoice]:
    yield invoice
    for each in family.values():
        if each.succeeds_id == invoice.pk:
            yield from _with_successors(each, family)
