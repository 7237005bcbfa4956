"""The documents that pass a debt or a balance between a contract's holders.

They are outside the tax, which was charged the first time.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from billing.contracts.company.models import Company
from billing.contracts.models import Contract, Customer
from billing.invoicing.drafting import draft_alone
from billing.invoicing.drafts import Draft, DraftLine
from billing.invoicing.late_prices import LATE_PRICE
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Invoice, LineKind
from billing.receivables.accounts.differences import Difference
from billing.rules.sections.payment_terms import Method


def succession_drafts(difference: Difference, company: Company, day: date) -> Iterator[Draft]:
    def draft(contract: int, customer: int, name: str, amount: int, **facts: Any) -> Draft:
        dossier = terms_of(Contract.objects.get(pk=contract))
        line = DraftLine(LineKind.SUCCESSION, f"名義変更に伴う{name}", amount, 0)
        alone = draft_alone(
            dossier.held_by(Customer.objects.get(pk=customer)), [line], company, day
        )
        return replace(alone, method=Method.SLIP, stands_alone=True, **facts)

    taken_on = []
    transfers = difference.account.facts.transfers
    for customer, amount, document in difference.moves:
        if document:
            old = Invoice.objects.get(pk=document)
            name, reason = f"未払額（No. {old}）の承継", {"reason": "名義変更"}
            yield draft(
                old.contract_id, old.customer_id, name, -amount, corrects=old, details=reason
            )
            terms = {key: old.details[key] for key in old.details.keys() & {LATE_PRICE}}
            facts = {"due_on": old.due_on, "details": {"late_after": str(old.late_after), **terms}}
            taken_on.append(draft(old.contract_id, customer, name, amount, succeeds=old, **facts))
        else:
            last = [each for each in transfers if customer in (each.former, each.successor)][-1]
            is_credit_passing_on = (amount > 0) == (customer == last.former)
            name = "お預かり金の承継" if is_credit_passing_on else "精算"
            yield draft(last.contract, customer, name, amount)
    yield from taken_on
