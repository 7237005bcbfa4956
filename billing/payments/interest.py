"""Late interest, worked out afresh whenever an invoice's payments or corrections change.

What has been raised already is compared with what is now owed, so that a reversed payment or a
corrected bill takes its interest back with it.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from django.db.models import Prefetch

from billing.invoicing.models import Extra, Invoice, LineKind
from billing.payments.models import Allocation, Payment, PaymentRequest
from billing.rules.interest import Interest, late_interest
from billing.rules.payment_terms import GAS_KINDS, LateInterest
from billing.rules.tax import net_of_tax
from billing.tariffs.pricebook import PriceBook


def accrue_interest(invoice_ids: Collection[int]) -> None:
    """The invoices' customers must be locked."""
    if not invoice_ids:
        return
    allocations = Allocation.objects.select_related("payment", "credit_note").order_by("day", "pk")
    raised = Extra.objects.filter(kind=LineKind.LATE_INTEREST).select_related("line__waiver")
    invoices = Invoice.objects.filter(pk__in=invoice_ids).prefetch_related(
        "lines",
        "corrections__lines",
        "requests",
        Prefetch("allocations", allocations),
        Prefetch("consequences", raised),
    )
    editions, stale, fresh = PriceBook().editions, [], []
    for invoice in invoices.order_by("pk"):
        if terms := editions[invoice.edition_id].late_interest:
            outdated, new = _differences(invoice, terms)
            stale += outdated
            fresh += new
    Extra.objects.filter(pk__in=stale).delete()
    Extra.objects.bulk_create(fresh)


def _differences(invoice: Invoice, terms: LateInterest) -> tuple[list[int], list[Extra]]:
    """The unbilled interest to drop, and the amounts to raise in its place."""
    owed = {payment.pk: (payment.day, each) for payment, each in _late_parts(invoice, terms)}
    raised = defaultdict(list)
    for extra in invoice.consequences.all():
        raised[extra.details["payment"]].append(extra)
    stale, fresh = [], []
    for payment_id in sorted({*owed, *raised}):
        earlier = raised[payment_id]
        day, interest = owed.get(payment_id) or (earlier[0].day, None)
        yen = interest.yen if interest else 0
        if any(map(_is_waived, earlier)) or yen == sum(extra.amount for extra in earlier):
            continue
        stale += [extra.pk for extra in earlier if not hasattr(extra, "line")]
        billed = sum(extra.amount for extra in earlier if hasattr(extra, "line"))
        if yen != billed:
            details = {"payment": payment_id, **_working(interest, terms), "billed_before": billed}
            fresh.append(_extra(invoice, day, yen - billed, details))
    return stale, fresh


def still_bearing(invoice: Invoice) -> dict[str, Any]:
    """What an invoice that takes over this one's debt needs, to bear the same interest."""
    terms = PriceBook().editions[invoice.edition_id].late_interest
    bearing, tax_percent = _bearing(invoice, terms) if terms else (0, 0)
    reductions = {note.pk for note in invoice.corrections.all()}
    met = sum(
        part.amount for part in invoice.allocations.all() if part.credit_note_id not in reductions
    )
    return {
        "bearing": max(bearing - met, 0),
        "tax_percent": tax_percent,
        "late_after": str(invoice.late_after),
    }


def _bearing(invoice: Invoice, terms: LateInterest) -> tuple[int, int]:
    """How much of it bears interest after its corrections, and that amount's tax rate."""
    if earlier := invoice.details.get("succeeds"):
        return earlier["bearing"], earlier["tax_percent"]
    kinds = (*GAS_KINDS, *terms.also_on)
    documents = (invoice, *(note for note in invoice.corrections.all() if note.total < 0))
    lines = [line for each in documents for line in each.lines.all() if line.kind in kinds]
    return sum(line.amount for line in lines), lines[0].tax_percent if lines else 0


def _late_parts(invoice: Invoice, terms: LateInterest) -> Iterator[tuple[Payment, Interest]]:
    """Money goes first to the lines that bear interest, which leaves the customer less of it."""
    bearing, tax_percent = _bearing(invoice, terms)
    reductions = [note for note in invoice.corrections.all() if note.total < 0]
    # We chose the day of a debit or card charge, so its lateness is ours.
    collected = {
        request.payment_id
        for request in invoice.requests.all()
        if request.channel != PaymentRequest.Channel.CHECKOUT
    }
    parts: Counter[Payment | Invoice] = Counter()
    for allocation in invoice.allocations.all():
        source = allocation.payment or allocation.credit_note
        if source and source not in reductions:
            parts[source] += allocation.amount
    for source, amount in parts.items():
        part = max(min(amount, bearing), 0)
        bearing -= part
        if part and isinstance(source, Payment) and source.pk not in collected:
            principal = net_of_tax(part, tax_percent)
            if interest := late_interest(terms, principal, invoice.late_after, source.day):
                yield source, interest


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
