"""Passing a contract to a new holder. Its debts, or its credit, go with it.

Issued invoices keep their addressee. So each debt is credited to the old holder and billed to
the new one, outside the tax, which was charged the first time.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F
from django.utils.translation import gettext_noop as _

from billing.contracts.company.models import Company
from billing.contracts.models import Contract, Customer, lock_customers
from billing.invoicing.dossier import Dossier
from billing.invoicing.drafting import draft_alone
from billing.invoicing.drafts import Draft, DraftLine
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Invoice, LineKind
from billing.issuing.booking import book_invoices
from billing.receivables.payments.adjusting import refundable
from billing.receivables.payments.balances import balances, open_invoices
from billing.receivables.payments.requests import is_being_collected
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import Method


@transaction.atomic
def pass_on(contract: Contract, successor: Customer, day: date) -> int:
    """Returns the balance that went with it, negative if it was credit."""
    holder = contract.customer
    lock_customers([holder.pk, successor.pk])
    own = contract.invoices.filter(customer=holder)
    if own.filter(is_being_collected()).exists():
        raise BillingError(_("This invoice is being collected. Wait for the result."))
    debts = balances(own)
    keeps_others = holder.contracts.exclude(pk=contract.pk).exists()
    credit = 0 if keeps_others else sum(money.left for money in refundable(holder))
    contract.customer, contract.accepted_on = successor, day
    contract.save(update_fields=["customer", "accepted_on"])
    _move(contract, holder, debts, day, credit)
    return sum(debts.values()) - credit


def pass_on_reopened_debts(day: date) -> int:
    """A former holder's invoice is unpaid again if its payment is reversed. Returns how many."""
    former = Invoice.objects.exclude(customer=F("contract__customer"))
    reopened = open_invoices().filter(~is_being_collected(), pk__in=former.values("pk"))
    count = 0
    for pk, holder in sorted({*reopened.values_list("contract", "customer")}):
        with transaction.atomic():
            contract = Contract.objects.select_related("customer").get(pk=pk)
            lock_customers([holder, contract.customer_id])
            debts = balances(reopened.filter(contract=pk, customer=holder))
            _move(contract, Customer.objects.get(pk=holder), debts, day)
            count += len(debts)
    return count


def _move(
    contract: Contract, former: Customer, debts: Mapping[Invoice, int], day: date, credit: int = 0
) -> None:
    """From `former` to the contract's present holder."""
    company, new = Company.issuer(), terms_of(contract)
    old = new.held_by(former)

    def draft(dossier: Dossier, name: str, amount: int, **facts: Any) -> Draft:
        line = DraftLine(LineKind.SUCCESSION, f"名義変更に伴う{name}の承継", amount, 0)
        alone = draft_alone(dossier, [line], company, day)
        return replace(alone, method=Method.SLIP, stands_alone=True, **facts)

    released, taken_on = [], []
    for invoice, left in debts.items():
        name, details = f"未払額（No. {invoice}）", {"late_after": str(invoice.late_after)}
        released.append(draft(old, name, -left, corrects=invoice, details={"reason": "名義変更"}))
        taken_on.append(
            draft(new, name, left, succeeds=invoice, due_on=invoice.due_on, details=details)
        )
    if credit:
        released.append(draft(old, "お預かり金", credit))
        taken_on.append(draft(new, "お預かり金", -credit))
    book_invoices(released, company, day)
    book_invoices(taken_on, company, day)
