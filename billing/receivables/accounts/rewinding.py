"""Reopening what an account's latest payments paid, so that a back-dated one can go before them.

Older money is always spent first, so what it paid stands.
"""

from collections.abc import Mapping
from datetime import date

from billing.receivables.accounts import queries
from billing.receivables.accounts.account import Account
from billing.receivables.debts.rows import DebtRow
from billing.receivables.payments.models import Payment
from billing.rules.receivables.allocating import Link


def rewind(
    accounts: Mapping[int, Account], back_to: Mapping[int, date]
) -> tuple[list[Payment], set[int]]:
    """Add to the open debts those paid since each customer's day, and the links that paid them.

    Returns those payments, and the customers who must start again, because one of the debts has
    had more than payments: a credit note, a write-off, interest or a fee.
    """
    if not back_to:
        return [], set()
    stored = queries.payments_since(back_to, min(back_to.values()))
    payments = {each.pk: each for each in stored if each.day >= back_to[each.customer_id]}
    for row in map(DebtRow._make, queries.debts_paid_by(payments)):
        accounts[row.customer].debts[row.id] = row
    debts = [pk for customer in back_to for pk in accounts[customer].debts]
    afresh = {*queries.charged_on(debts)}
    for customer, *ends, amount in queries.links_to_debts(debts):
        if (link := Link(*ends)).payment in payments:
            accounts[customer].links[link] = int(amount)
        elif amount and not link.payment:
            afresh.add(customer)
    return [*payments.values()], afresh
