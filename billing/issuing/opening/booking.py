"""Booking opening balances: a debt as an old bill, credit as a payment, and a deposit as itself."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from dateutil.relativedelta import relativedelta

from billing.contracts.company.models import Company
from billing.invoicing.dossier import Dossier
from billing.invoicing.drafts import Draft, DraftLine
from billing.invoicing.issuing import store_old_bills
from billing.invoicing.models import LineKind
from billing.issuing.accounts.receiving import receive
from billing.issuing.deposits.holding import deposit_terms
from billing.issuing.deposits.models import Deposit
from billing.issuing.opening.models import OpeningBalance
from billing.receivables.debts.rows import record_debts
from billing.receivables.ledger.posting import post_events, post_invoices
from billing.receivables.payments.models import Payment, Source
from billing.rules.sections.payment_terms import Method
from billing.toolkit.inserting import insert_all

Kind = OpeningBalance.Kind


def bring_forward(
    balances: Sequence[OpeningBalance],
    dossiers: Mapping[Any, Dossier],
    company: Company,
    today: date,
) -> None:
    """Nothing is sent to anyone. The customers must be locked."""
    debts, credits, deposits = ([b for b in balances if b.kind == kind] for kind in Kind)
    drafts = [_old_bill(each, dossiers[each.contract_id], today) for each in debts]
    bills = [*zip(store_old_bills(drafts, company), drafts, strict=True)]
    for debt, (bill, _draft) in zip(debts, bills, strict=True):
        debt.bill = bill
    insert_all(balances)
    post_invoices(bills)
    post_events(insert_all(_deposit(each, dossiers[each.contract_id]) for each in deposits))
    receive([*map(_payment, credits)], today, old_bills=record_debts(bills))


def _old_bill(debt: OpeningBalance, dossier: Dossier, today: date) -> Draft:
    edition, method = dossier.edition(debt.day), dossier.payer(dossier.within(today)).method
    is_automatic = method in (Method.DEBIT, Method.CARD) and not edition.invoicing.collected_with
    gas = DraftLine(LineKind.GAS, "", debt.amount, edition.tax_percent(dossier.within(debt.day)))
    return Draft(
        dossier,
        edition,
        debt.day,
        debt.due_on or debt.day,
        method if is_automatic and debt.is_to_collect else Method.SLIP,
        [DraftLine(LineKind.OPENING, f"以前のご請求（{debt.reference}）", debt.amount, 0)],
        {"reference": debt.reference},
        stands_alone=True,
        owed_as=[gas] if debt.bears_interest else (),
    )


def _payment(credit: OpeningBalance) -> Payment:
    return Payment(
        customer_id=credit.customer_id,
        day=credit.day,
        amount=credit.amount,
        reference=f"opening:{credit.reference}",
        source=Source.OPENING,
    )


def _deposit(balance: OpeningBalance, dossier: Dossier) -> Deposit:
    edition = dossier.edition(balance.day)
    terms = deposit_terms(edition)
    return Deposit(
        contract_id=dossier.contract.pk,
        customer_id=balance.customer_id,
        edition_id=dossier.book.edition_id(edition),
        day=balance.day,
        amount=balance.amount,
        expected_monthly=-(-balance.amount // terms.months_of_bills),
        held_until=balance.day + relativedelta(years=terms.years),
        is_brought_forward=True,
    )
