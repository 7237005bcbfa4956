"""Passing a contract to a new holder. Its debts, or its credit, go with it.

Issued invoices keep their addressee. So each debt is credited to the old holder and billed to
the new one, outside the tax, which was charged the first time.
"""

from dataclasses import replace
from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.company.models import Company
from billing.contracts.models import Contract, Customer, lock_customers
from billing.invoicing.drafting import draft_alone
from billing.invoicing.drafts import Draft, DraftLine
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Invoice, LineKind
from billing.payments.adjusting import refundable
from billing.payments.balances import balances
from billing.payments.interest import still_bearing
from billing.payments.requests import is_being_collected
from billing.rules.errors import BillingError
from billing.rules.payment_terms import Method
from billing.run.booking import book_invoices


@transaction.atomic
def pass_on(contract: Contract, successor: Customer, day: date) -> int:
    """Returns the balance that went with it, negative if it was credit."""
    holder, company = contract.customer, Company.issuer()
    lock_customers([holder.pk, successor.pk])
    own = contract.invoices.filter(customer=holder)
    if own.filter(is_being_collected()).exists():
        raise BillingError(_("This invoice is being collected. Wait for the result."))
    debts = balances(own)
    terms = {invoice: still_bearing(invoice) for invoice in debts}
    keeps_others = holder.contracts.exclude(pk=contract.pk).exists()
    credit = 0 if keeps_others else sum(money.left for money in refundable(holder))

    def draft(name: str, amount: int) -> Draft:
        line = DraftLine(LineKind.SUCCESSION, f"名義変更に伴う{name}の承継", amount, 0)
        alone = draft_alone(terms_of(contract), [line], company, day)
        return replace(alone, method=Method.SLIP, stands_alone=True)

    def name(invoice: Invoice) -> str:
        return f"未払額（No. {invoice}）"

    released = [
        replace(draft(name(invoice), -left), corrects=invoice, details={"reason": "名義変更"})
        for invoice, left in debts.items()
    ]
    book_invoices(released + ([draft("お預かり金", credit)] if credit else []), company, day)
    contract.customer, contract.accepted_on = successor, day
    contract.save(update_fields=["customer", "accepted_on"])
    taken_on = [
        replace(
            draft(name(invoice), left), due_on=invoice.due_on, details={"succeeds": terms[invoice]}
        )
        for invoice, left in debts.items()
    ]
    book_invoices(taken_on + ([draft("お預かり金", -credit)] if credit else []), company, day)
    return sum(debts.values()) - credit
