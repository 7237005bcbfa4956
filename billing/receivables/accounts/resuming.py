"""Going on from an account's last clearing, so that its history costs nothing.

That is sound while all that is new comes after the last day cleared, changes no earlier debt, and
names only open ones. `check_books` clears every account from its start, and so proves it.
"""

from collections.abc import Mapping, Sequence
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
    with_money = {pk for pk, state in states.items() if state.credit}
    with_money |= {payment.customer_id for payment in payments}
    if not with_money - afresh:
        return [], afresh
    accounts, collected = _as_left({pk: states[pk] for pk in with_money - afresh})
    for each in payments:
        account = accounts.get(each.customer_id)
        if account and all(pk in account.debts for pk in each.meant_for):
            account.posted_on[False, each.pk] = each.posted_on
            facts = each.pk, each.reference, each.customer_id, each.day, each.amount
            is_tied = each.source == Source.DEPOSIT
            account.facts.money.append(
                Money(*facts, tuple(each.meant_for), is_tied, each.pk in collected)
            )
        else:
            afresh.add(each.customer_id)
    return [account for pk, account in accounts.items() if pk not in afresh], afresh


def _as_left(states: Mapping[int, State]) -> tuple[dict[int, Account], set[int]]:
    """Each customer's credit and open debts, and the payments that we collected for those."""
    accounts = {pk: Account({pk: state}, is_resumed=True) for pk, state in states.items()}
    rows, editions = [*map(DebtRow._make, queries.open_debts(accounts))], stored_editions()
    tried_on, collected = queries.collections([row.id for row in rows if row.is_collected_by_us])
    for row in rows:
        account = accounts[row.customer]
        if row.slip_fee and row.day <= states[row.customer].cleared_until:
            row = row._replace(slip_fee=0)  # it has been judged
        elif row.slip_fee:
            cause = Cause(SLIP_FEE, row.contract, row.id)
            account.raised.append(Raised(cause, row.parts.get(SLIP_FEE, 0), row.id))
        account.debts[row.id] = row
        ours = ours_until(row, tried_on)
        account.facts.debts.append(
            row.as_fact(row.left, row.bearing_left, editions[row.edition], ours)
        )
    for customer, account in accounts.items():
        account.facts.credit.extend(
            Money(pk, "", customer, date.fromisoformat(day), yen, is_note=is_note)
            for is_note, pk, day, yen in states[customer].credit
        )
        note_slip_fees(account)
    credit = [money for account in accounts.values() for money in account.facts.credit]
    for is_note, query in (False, queries.payments_posted), (True, queries.debts_posted):
        ids = [money.id for money in credit if money.is_note == is_note]
        for customer, pk, day in query(ids) if ids else ():
            accounts[customer].posted_on[is_note, pk] = day
    load_pauses(accounts)
    return accounts, collected
