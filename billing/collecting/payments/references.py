"""What a payment's reference tells us: whether it is stored already, and whose bill it names."""

import re
from collections import defaultdict
from collections.abc import Collection

from billing.collecting.payments.models import UnmatchedMoney
from billing.invoicing.models import Invoice
from billing.receivables.payments.models import Payment

PARTNER_REFERENCE = re.compile(r"(?:carrier|electricity)-([0-9]{8,18})")


def payments_with(references: Collection[str]) -> dict[str, list[Payment]]:
    """Oldest first. All but the last of each have been reversed."""
    found = defaultdict(list)
    stored = Payment.objects.filter(reference__among=references).select_related("reversal")
    for payment in stored.order_by("repeat"):
        found[payment.reference].append(payment)
    return found


def holds_its_reference(payment: Payment) -> bool:
    """One that was never made gives way to the right one. Money that was only moved does not."""
    return not hasattr(payment, "reversal") or payment.reversal.is_requeued


def where_now(references: Collection[str]) -> dict[str, str]:
    """Each payment's reference today. It gets a new one whenever staff move it to someone else."""
    moved = UnmatchedMoney.objects.filter(came_from__payment__reference__among=references)
    to = dict(moved.values_list("came_from__payment__reference", "reference"))
    onward = where_now(to.values()) if to else {}
    return {each: onward[to[each]] if each in to else each for each in references}


def money_now(references: Collection[str]) -> dict[str, Payment | UnmatchedMoney]:
    """Return the latest record of the money that came with each reference."""
    now_at = where_now(references)
    queued = UnmatchedMoney.objects.filter(reference__among=now_at.values())
    paid = Payment.objects.filter(reference__among=now_at.values()).order_by("repeat")
    found: dict[str, Payment | UnmatchedMoney] = {
        **{m.reference: m for m in queued.select_related("same_as__customer", "same_as__reversal")},
        **{p.reference: p for p in paid.select_related("customer", "reversal")},
    }
    return {each: found[now] for each, now in now_at.items() if now in found}


def debts_named(references: Collection[str]) -> dict[str, list[int]]:
    """A partner's reference has the number of the invoice that it collected."""
    matches = filter(None, map(PARTNER_REFERENCE.fullmatch, references))
    numbers = {found[0]: int(found[1]) for found in matches}
    ids = dict(Invoice.objects.filter(number__among=numbers.values()).values_list("number", "pk"))
    return {reference: [ids[number]] for reference, number in numbers.items() if number in ids}
