"""The early and the late amount of bills under a late price (早収料金 and 遅収料金)."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from billing.invoicing.drafts import Draft
from billing.invoicing.models import Invoice, LineKind, unbilled_extras
from billing.rules.receivables.late_price import Surcharge, last_early_day
from billing.rules.sections.payment_terms import GAS_KINDS

LATE_PRICE = "late_price"  # in an invoice's details


class TwoPrices(NamedTuple):
    early: int
    surcharge: int
    early_until: date
    is_past: bool = False

    @property
    def late(self) -> int:
        return self.early + self.surcharge


def frozen_terms(draft: Draft, issued_on: date) -> dict[str, Any]:
    """For the details of its invoice. Empty if it can bear no surcharge."""
    terms = draft.edition.late_price
    gas = [x for x in draft.owed_as or draft.lines if x.kind in GAS_KINDS] if terms else []
    if not terms or sum(line.amount for line in gas) <= 0:
        return {}
    own = {
        "until": last_early_day(terms, draft.arose_on, issued_on).isoformat(),
        "percent": str(terms.percent),
        "tax_percent": gas[0].tax_percent,
        "is_on_net": draft.edition.has_net_prices,
    }
    return {LATE_PRICE: own}


def early_until(invoice: Invoice) -> date | None:
    terms = invoice.details.get(LATE_PRICE)
    return date.fromisoformat(terms["until"]) if terms else None


def as_issued(invoices: Iterable[Invoice]) -> TwoPrices | None:
    """What the invoices print, whatever has been paid since."""
    listed = [each for each in invoices if each.to_pay > 0]
    gas = {
        each: min(sum(x.amount for x in each.all_lines if x.kind in GAS_KINDS), each.total)
        - max(each.credit_applied, 0)
        for each in listed
        if LATE_PRICE in each.details
    }
    return _two_prices(sum(each.to_pay for each in listed), gas, date.min) if gas else None


def as_they_stand(amounts: Mapping[Invoice, int], day: date) -> TwoPrices | None:
    """For what is unpaid of each."""
    return as_groups_stand([amounts], day)[0]


def as_groups_stand(groups: Sequence[Mapping[Invoice, int]], day: date) -> list[TwoPrices | None]:
    ids = [each.pk for amounts in groups for each in amounts if LATE_PRICE in each.details]
    own = Invoice.objects.values_list("pk", "debt__bearing_left")
    gas = dict(own.filter(pk__among=ids)) if ids else {}
    return [
        _two_prices(sum(amounts.values()), {x: gas[x.pk] for x in amounts if x.pk in gas}, day)
        for amounts in groups
    ]


def coming_surcharge(bills: Iterable[Invoice]) -> int:
    """What waits for the next invoices of these bills' contracts."""
    contracts = {each.contract_id for each in bills if LATE_PRICE in each.details}
    if not contracts:
        return 0
    waiting = unbilled_extras().filter(contract__among=contracts, kind=LineKind.LATE_SURCHARGE)
    return sum(waiting.values_list("amount", flat=True))


def _two_prices(early: int, gas: Mapping[Invoice, int], day: date) -> TwoPrices | None:
    """Once some are past their early period, only those count."""
    found = []
    for invoice, yen in gas.items():
        terms = invoice.details[LATE_PRICE]
        rule = Surcharge(Decimal(terms["percent"]), terms["tax_percent"], terms["is_on_net"])
        if (surcharge := rule.on(yen)) > 0:
            found.append((date.fromisoformat(terms["until"]), surcharge))
    found = [each for each in found if each[0] < day] or found
    if not found:
        return None
    until = min(found)[0]
    return TwoPrices(early, sum(surcharge for _until, surcharge in found), until, until < day)
