"""Going on from an account's last clearing, so that its history costs nothing.

That is sound while all that is new comes after the last day cleared, and changes no earlier debt.
`check_books` clears every account from its start, and so proves it.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from billing.receivables.accounts import queries
from billing.receivables.accounts.account import Account, State
from billing.receivables.accounts.loading import load_pauses, ours_until
from billing.receivables.accounts.raised import note_slip_fees
from billing.receivables.debts.rows import DebtRow
from billing.receivables.payments.models import Payment, Source
from billing.rules.receivables.consequences import SLIP_FEE, Cause, Raised
from billing.rules.receivables.facts import Money
from billing.tariffs.pricebook import stored_editions


def resume_accounts(
    debts: Sequence[DebtRow], payments: Sequence[Payment]
) -> tuple[list[Account], set[int]]:
    """For these new facts: the accounts that can go on, and the customers who must start again.

    One with a new bill and no money is in neither, as there is nothing to clear.
    """
    new = [(row.customer, row.day if row.is_plain else date.min) for row in debts]
    new += [(payment.customer_id, payment.day) for payment in payments]
    states = queries.states({customer for customer, _day in new})
    afresh = {customer for customer, day in new if day <= states[customer].cleared_until}
    afresh |= {row.customer for row in debts if row.amount < 0}
    paying = {payment.customer_id for payment in payments}
    moving = {
        pk: state
        for pk, state in states.items()
        if pk not in afresh and (pk in paying or state.credit)
    }
    return _resumed(moving, payments) if moving else [], afresh


def _resumed(states: Mapping[int, State], payments: Sequence[Payment]) -> list[Account]:
    accounts = {pk: Account({pk: state}, is_resumed=True) for pk, state in states.items()}
    for customer, state in states.items():
        accounts[customer].facts.credit.extend(
            Money(pk, "", customer, date.fromisoformat(day), yen, is_note=is_note)
            for is_note, pk, day, yen in state.credit
        )
    payments = [payment for payment in payments if payment.customer_id in accounts]
    rows = [*map(DebtRow._make, queries.open_debts(accounts))]
    tried_on, collected = queries.collections(
        [row.id for row in rows if row.is_collected_by_us] + [*_names(payments)]
    )
    editions = stored_editions()
    for row in rows:
        account = accounts[row.customer]
        if row.slip_fee and row.day <= states[row.customer].cleared_until:
            row = row._replace(slip_fee=0)  # it has been judged
        elif row.slip_fee:
            cause = Cause(SLIP_FEE, row.contract, row.id)
            account.raised.append(Raised(cause, row.parts.get(SLIP_FEE, 0), row.id))
        account.debts[row.id] = row
        account.facts.debts.append(
            row.as_fact(
                row.left, row.bearing_left, editions[row.edition], ours_until(row, tried_on)
            )
        )
    for each in payments:
        account = accounts[each.customer_id]
        account.posted_on[each.pk] = each.posted_on
        facts = each.pk, each.reference, each.customer_id, each.day, each.amount
        is_tied = each.source == Source.DEPOSIT
        account.facts.money.append(
            Money(*facts, tuple(each.meant_for), is_tied, each.pk in collected)
        )
    for account in accounts.values():
        note_slip_fees(account)
    load_pauses(accounts)
    return [*accounts.values()]


def _names(payments: Iterable[Payment]) -> Iterable[int]:
    return (pk for payment in payments for pk in payment.meant_for)
