"""Late interest, worked out afresh whenever an invoice's payments or corrections change.

What has been raised already is compared with what is now owed, so that a reversed payment or a
corrected bill takes its interest back with it.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Prefetch

from billing.invoicing.families import Family, families, reduced_by
from billing.invoicing.models import Extra, Invoice, LineKind
from billing.receivables.payments.models import Allocation, Payment, PaymentRequest
from billing.rules.basics.tax import net_of_tax
from billing.rules.receivables.interest import Interest, late_interest
from billing.rules.sections.payment_terms import GAS_KINDS, LateInterest
from billing.tariffs.pricebook import PriceBook


@dataclass
class _Bearing:
    """How much of an invoice bears interest, and the tax rate of that amount."""

    yen: int
    tax_percent: int


Owed = dict[int, tuple[date, Interest]]  # by payment, with the day it was paid


def accrue_interest(invoice_ids: Collection[int]) -> None:
    """For these invoices and their families, whose customers must be locked."""
    if not invoice_ids:
        return
    allocations = Allocation.objects.select_related("payment", "credit_note").order_by("day", "pk")
    raised = Extra.objects.filter(kind=LineKind.LATE_INTEREST).select_related("line__waiver")
    related = "requests", Prefetch("allocations", allocations), Prefetch("consequences", raised)
    editions, stale, fresh = PriceBook().editions, [], []
    for family in families(invoice_ids, *related):
        if terms := editions[family[min(family)].edition_id].late_interest:
            for pk, bearing in _bearing(family, terms).items():
                owed = dict(_late_parts(family[pk], family, bearing, terms))
                outdated, new = _differences(family[pk], owed, terms)
                stale += outdated
                fresh += new
    Extra.objects.filter(pk__in=stale).delete()
    Extra.objects.bulk_create(fresh)


def _bearing(family: Family, terms: LateInterest) -> dict[int, _Bearing]:
    """For each invoice, after the reductions. A successor bears what its predecessor had left."""
    kinds = (*GAS_KINDS, *terms.also_on)
    bearing: dict[int, _Bearing] = {}
    for pk, invoice in family.items():
        lines = [line for line in invoice.lines.all() if line.kind in kinds]
        yen = sum(line.amount for line in lines)
        bearing[pk] = _Bearing(max(yen, 0), lines[0].tax_percent if lines else 0)
        for reduced in (each for each in reduced_by(invoice, family) if not each.succeeds_id):
            part = min(max(-yen, 0), bearing[reduced.pk].yen)
            bearing[reduced.pk].yen -= part
            yen += part
    unmet: dict[int, int] = {}
    for pk, invoice in family.items():
        if before := invoice.succeeds_id:
            bearing[pk] = _Bearing(min(unmet[before], invoice.total), bearing[before].tax_percent)
            unmet[before] -= bearing[pk].yen
        unmet[pk] = max(bearing[pk].yen - sum(part.amount for part in _met(invoice, family)), 0)
    return bearing


def _met(invoice: Invoice, family: Family) -> list[Allocation]:
    """What has been set against it, other than the family's own reductions."""
    return [part for part in invoice.allocations.all() if part.credit_note_id not in family]


def _late_parts(
    invoice: Invoice, family: Family, bearing: _Bearing, terms: LateInterest
) -> Iterator[tuple[int, tuple[date, Interest]]]:
    """Money goes first to the lines that bear interest, which leaves the customer less of it."""
    # We chose the day of a debit or card charge, so its lateness is ours.
    collected = {
        request.payment_id
        for request in invoice.requests.all()
        if request.channel != PaymentRequest.Channel.CHECKOUT
    }
    parts: Counter[Payment | Invoice] = Counter()
    for allocation in _met(invoice, family):
        if source := allocation.payment or allocation.credit_note:
            parts[source] += allocation.amount
    left = bearing.yen
    for source, amount in parts.items():
        part = max(min(amount, left), 0)
        left -= part
        if part and isinstance(source, Payment) and source.pk not in collected:
            principal = net_of_tax(part, bearing.tax_percent)
            if interest := late_interest(terms, principal, invoice.late_after, source.day):
                yield source.pk, (source.day, interest)


def _differences(
    invoice: Invoice, owed: Owed, terms: LateInterest
) -> tuple[list[int], list[Extra]]:
    """The unbilled interest to drop, and the amounts to raise in its place."""
    raised = defaultdict(list)
    for extra in invoice.consequences.all():
        raised[extra.details["payment"]].append(extra)
    stale, fresh = [], []
    for payment_id in sorted({*owed, *raised}):
        earlier = raised[payment_id]
        day, interest = owed.get(payment_id) or (earlier[0].day, None)
        standing = [extra for extra in earlier if not _is_waived(extra)]
        billed = sum(extra.amount for extra in standing if hasattr(extra, "line"))
        yen = interest.yen if interest else 0
        if standing != earlier:  # once staff have waived it, it may fall but never rises
            yen, interest = min(yen, max(billed, 0)), None
        if yen == sum(extra.amount for extra in standing):
            continue
        stale += [extra.pk for extra in standing if not hasattr(extra, "line")]
        if yen != billed:
            details = {"payment": payment_id, **_working(interest, terms), "billed_before": billed}
            fresh.append(_extra(invoice, day, yen - billed, details))
    return stale, fresh


def _is_waived(extra: Extra) -> bool:
    return bool(extra.waived_for) or (hasattr(extra, "line") and hasattr(extra.line, "waiver"))


def _working(interest: Interest | None, terms: LateInterest) -> dict[str, Any]:
    if interest is None:
        return {}
    return {
        "principal": interest.principal,
        "percent": str(terms.percent),
        "per": terms.per,
        "days": interest.days,
        "first_day": interest.first_day.isoformat(),
        "last_day": interest.last_day.isoformat(),
    }


def _extra(invoice: Invoice, day: date, amount: int, details: dict[str, Any]) -> Extra:
    name = "延滞利息の精算" if details["billed_before"] else "延滞利息"
    return Extra(
        contract_id=invoice.contract_id,
        kind=LineKind.LATE_INTEREST,
        description=f"{name}（No. {invoice}）",
        amount=amount,
        tax_percent=0,
        day=day,
        about=invoice,
        details=details,
    )
