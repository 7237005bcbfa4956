"""Going on from an account's last clearing, so that its history costs nothing.

That is sound while all that is new comes after the last day cleared, changes no earlier debt, and
names only open ones. `check_books` clears every account from its start, and so proves it.
"""

from collections.abc import Mapping, Sequence
from datetime import date

from billing.receivables.accounts import queries
from billing.receivables.accounts.account import Account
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
    payers = {payment.customer_id for payment in payments}
    states = queries.states(payers | {row.customer for row in debts})
    afresh = {
        row.customer
        for row in debts
        if not row.is_plain or row.day <= states[row.customer].cleared_until
    }
    afresh |= {p.customer_id for p in payments if p.day <= states[p.customer_id].cleared_until}
    accounts = {
        pk: Account({pk: state}, is_resumed=True)
        for pk, state in states.items()
        if (state.credit or pk in payers) and pk not in afresh
    }
    if accounts:
        afresh |= _load(accounts, [each for each in payments if each.customer_id in accounts])
    return [account for pk, account in accounts.items() if pk not in afresh], afresh


def _load(accounts: Mapping[int, Account], payments: Sequence[Payment]) -> set[int]:
    """Returns the customers who must start again after all."""
    for row in map(DebtRow._make, queries.open_debts(accounts)):
        accounts[row.customer].debts[row.id] = row
    collected = _add_debts(accounts)
    _add_credit(accounts)
    load_pauses(accounts)
    afresh = set()
    for each in payments:
        account = accounts[each.customer_id]
        if not all(pk in account.debts for pk in each.meant_for):
            afresh.add(each.customer_id)
        account.posted_on[False, each.pk] = each.posted_on
        facts = each.pk, each.reference, each.customer_id, each.day, each.amount
        is_tied = each.source == Source.DEPOSIT
        account.facts.money.append(
            Money(*facts, tuple(each.meant_for), is_tied, each.pk in collected)
        )
    return afresh


def _add_debts(accounts: Mapping[int, Account]) -> set[int]:
    """Add the open debts to the facts. Returns the payments that we collected."""
    ours = [pk for a in accounts.values() for pk, row in a.debts.items() if row.is_collected_by_us]
    editions, (tried_on, collected) = stored_editions(), queries.collections(ours)
    for customer, account in accounts.items():
        judged_until = account.states[customer].cleared_until
        for row in account.debts.values():
            if row.slip_fee and row.day <= judged_until:
                row = row._replace(slip_fee=0)
            elif row.slip_fee:
                cause = Cause(SLIP_FEE, row.contract, row.id)
                account.raised.append(Raised(cause, row.parts.get(SLIP_FEE, 0), row.id))
            until = ours_until(row, tried_on)
            account.facts.debts.append(
                row.as_fact(row.left, row.bearing_left, editions[row.edition], until)
            )
        note_slip_fees(account)
    return collected


def _add_credit(accounts: Mapping[int, Account]) -> None:
    credit = [
        Money(pk, "", customer, date.fromisoformat(day), yen, is_note=is_note)
        for customer, account in accounts.items()
        for is_note, pk, day, yen in account.states[customer].credit
    ]
    for money in credit:
        accounts[money.customer].facts.credit.append(money)
    for is_note, query in (False, queries.payments_posted), (True, queries.debts_posted):
        ids = [money.id for money in credit if money.is_note == is_note]
        for customer, pk, day in query(ids):
            accounts[customer].posted_on[is_note, pk] = day
