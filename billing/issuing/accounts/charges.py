"""Interest and fees that have changed: lines for the next invoice, or a correction at once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from billing.contracts.company.models import Company
from billing.invoicing.drafting import draft_alone
from billing.invoicing.drafts import Draft, extra_line
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Extra, Invoice
from billing.receivables.accounts.differences import Difference
from billing.rules.receivables.consequences import (
    CLAWBACK,
    FOR_PAYING_LATE,
    INTEREST,
    SURCHARGE,
    Change,
)
from billing.tariffs.pricebook import stored_editions

NAMES: dict[str, str] = {
    INTEREST: "延滞利息",
    SURCHARGE: "遅収加算額",
    CLAWBACK: "口座振替割引取消額",
}
FEE_NAME = "手数料"
REASON = "ご入金やご請求の訂正に伴う再計算"


def next_lines(difference: Difference) -> Iterator[Extra]:
    for change in difference.charges:
        if change.to_bill:
            yield new_extra(difference, change, change.to_bill)


def corrections(difference: Difference, company: Company, day: date) -> Iterator[Draft]:
    """A credit note for each invoice that billed too much, or the cancelling of such a note."""
    extras = defaultdict(list)
    for change in difference.charges:
        for pk, amount in change.corrections():
            extras[pk, amount > 0].append(new_extra(difference, change, amount))
    for (pk, reinstates), own in sorted(extras.items()):
        invoice = Invoice.objects.select_related("contract__customer").get(pk=pk)
        lines = [*map(extra_line, Extra.objects.bulk_create(own))]
        draft = draft_alone(terms_of(invoice.contract), lines, company, day)
        yield replace(draft, corrects=invoice, details={"reason": REASON, "reinstates": reinstates})


def new_extra(difference: Difference, change: Change, amount: int) -> Extra:
    cause, billed = change.cause, sum(change.billed.values())
    debt = difference.account.debts.get(cause.debt)
    name = _name(difference, change) + "の精算" * bool(billed and (cause.debt or amount < 0))
    return Extra(
        contract_id=cause.contract,
        kind=cause.kind,
        description=f"{name}（No. {debt.reference}）" if debt else name,
        amount=amount,
        tax_percent=change.due.tax_percent,
        day=max(cause.day, debt.day) if debt and cause.kind not in FOR_PAYING_LATE else cause.day,
        about_id=cause.debt or None,
        details=_working(difference, change) | {"billed_before": billed},
    )


def _name(difference: Difference, change: Change) -> str:
    """A fee is called what the terms call it."""
    cause, account = change.cause, difference.account
    if cause.kind in NAMES:
        return NAMES[cause.kind]
    if debt := account.debts.get(cause.debt):
        fees: Any = stored_editions()[debt.edition].invoicing.fees
    else:
        fees = [
            fee for each in account.facts.failures if each.day == cause.day for fee in each.fees
        ]
    return next((str(fee.name) for fee in fees if fee.kind == cause.kind), FEE_NAME)


def _working(difference: Difference, change: Change) -> dict[str, Any]:
    interest, paid_late = change.due.interest, change.due.paid_late
    if not (interest or paid_late):
        return {}
    debt: Any = difference.clearing.positions[change.cause.debt].debt
    if not interest:
        return {"paid_late": paid_late, "early_until": debt.early_until.isoformat()}
    terms = debt.terms
    return {
        "principal": interest.principal,
        "percent": str(terms.percent),
        "per": terms.per,
        "days": interest.days,
        "first_day": interest.first_day.isoformat(),
        "last_day": interest.last_day.isoformat(),
    }
