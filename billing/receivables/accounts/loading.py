"""Loading whole accounts, with no more queries for more of them."""

from collections.abc import Iterable, Mapping
from datetime import date

from billing.contracts.models import with_linked
from billing.invoicing.models import InvoiceLine, LineKind, live_charges
from billing.invoicing.queries import first_invoices
from billing.receivables.accounts import queries
from billing.receivables.accounts.account import Account
from billing.receivables.accounts.raised import load_raised
from billing.receivables.debts.rows import DebtRow
from billing.receivables.payments.models import Source
from billing.rules.edition import Edition
from billing.rules.receivables import facts
from billing.rules.receivables.allocating import Document, Link
from billing.rules.receivables.consequences import bearing_in
from billing.tariffs.pricebook import stored_editions

Accounts = Mapping[int, Account]  # by customer, so one may be there more than once


def load_account(customer: int) -> Account:
    return load_accounts([customer])[0]


def load_accounts(customers: Iterable[int]) -> list[Account]:
    accounts = _linked(customers)
    if not accounts:
        return []
    distinct = [*{id(account): account for _customer, account in sorted(accounts.items())}.values()]
    editions = stored_editions()
    rows = sorted(map(DebtRow._make, queries.debts(accounts)))
    tried_on, collected = queries.collections([row.id for row in rows if row.is_collected_by_us])
    _load_reissues(accounts, rows)
    for row in rows:
        _add_debt(accounts[row.customer], row, editions, tried_on)
    _load_money(accounts, collected)
    _load_write_offs(accounts)
    load_pauses(accounts)
    _load_failures(accounts)
    refunds = _load_refunds(accounts)
    _load_links(accounts, [row.id for row in rows], refunds)
    load_raised(accounts, distinct)
    _add_settlements([account for account in distinct if account.facts.write_offs])
    _add_discounts([account for account in distinct if account.facts.failures], editions)
    return distinct


def load_pauses(accounts: Accounts) -> None:
    for customer, contract, starts_on, ends_on in queries.pauses(accounts):
        accounts[customer].facts.pauses.append(
            facts.Pause(contract, starts_on, ends_on or date.max)
        )


def ours_until(row: DebtRow, tried_on: Mapping[int, date]) -> date:
    return tried_on.get(row.id, date.max) if row.is_collected_by_us else date.min


def _linked(customers: Iterable[int]) -> Accounts:
    everyone, transfers = with_linked(customers)
    accounts = {pk: Account({pk: state}) for pk, state in queries.states(everyone).items()}
    for each in transfers:
        joined = Account({**accounts[each.former_id].states, **accounts[each.successor_id].states})
        accounts |= dict.fromkeys(joined.states, joined)
    for each in transfers:
        accounts[each.former_id].facts.transfers.append(
            facts.Transfer(
                each.contract_id, each.former_id, each.successor_id, each.day, each.takes_credit
            )
        )
    return accounts


def _load_reissues(accounts: Accounts, rows: list[DebtRow]) -> None:
    if corrections := [row.id for row in rows if row.follows]:
        by_id = {row.id: row for row in rows}
        for pk, note, replacement in queries.reissues(corrections):
            wrong, account = by_id[pk], accounts[by_id[pk].customer]
            account.cancelled |= {pk, note}
            if stands_for := replacement or wrong.follows:
                account.papers.replaced_by[pk] = stands_for
            link = Link(None, note, pk) if wrong.amount > 0 else Link(None, pk, note)
            account.papers.cancelled[link] = abs(wrong.amount)


def _add_debt(
    account: Account, row: DebtRow, editions: Mapping[int, Edition], tried_on: Mapping[int, date]
) -> None:
    account.debts[row.id] = row
    if row.id in account.cancelled:
        return
    account.papers.documents[row.id] = Document(
        row.id, row.customer, row.amount, row.is_succession, row.follows
    )
    if row.is_succession:
        return
    if row.follows and row.amount < 0:
        bearing = bearing_in(row.parts, account.debts[row.follows].terms(editions))
        is_for_gas = LineKind.ADJUSTMENT in row.parts
        account.facts.reductions.append(
            _reduction(row, row.follows, row.amount, bearing, is_for_gas)
        )
    else:
        bearing, ours = bearing_in(row.parts, row.terms(editions)), ours_until(row, tried_on)
        account.facts.debts.append(row.as_fact(row.amount, bearing, editions[row.edition], ours))


def _reduction(
    row: DebtRow, debt: int, amount: int, bearing: int, is_for_gas: bool = True
) -> facts.Reduction:
    named = row.id, row.reference, row.customer, row.day
    return facts.Reduction(*named, debt, -amount, max(-bearing, 0), is_for_gas)


def _load_money(accounts: Accounts, collected: set[int]) -> None:
    for row in queries.payments(accounts):
        pk, reference, customer, day, amount, names, source, posted_on, early, reversal = row
        account = accounts[customer]
        account.posted_on[False, pk] = posted_on
        if not reversal:
            money = facts.Money(
                *(pk, reference, customer, day, amount, _named(account, names)),
                is_tied=source == Source.DEPOSIT,
                is_collected=pk in collected,
                is_confirmed=not early,
            )
            account.facts.money.append(money)
        else:
            account.reversed += amount


def _load_refunds(accounts: Accounts) -> list[int]:
    """Returns their ids, with those of cancelled ones, whose allocations must be undone."""
    rows = [*queries.refunds(accounts)]
    for pk, customer, day, amount, cancellation in rows:
        if not cancellation:
            accounts[customer].facts.refunds.append(facts.Refund(pk, customer, day, amount))
    return [row[0] for row in rows]


def _named(account: Account, documents: Iterable[int]) -> tuple[int, ...]:
    """The account's own debts that these documents stand for."""
    own = (account.debts[account.papers.debt_of(pk)] for pk in documents if pk in account.debts)
    return tuple(row.id for row in own if _is_a_debt(row))


def _is_a_debt(row: DebtRow) -> bool:
    return not row.is_succession and (row.amount >= 0 or not row.follows)


def _load_write_offs(accounts: Accounts) -> None:
    for customer, document, day, amount, is_derived in queries.write_offs(accounts):
        account = accounts[customer]
        account.written_off[document] = account.written_off.get(document, 0) + amount
        for debt in () if is_derived else _named(account, [document]):
            standing = account.facts.write_offs
            if amount > 0:
                standing.append(facts.WriteOff(debt, day))
                account.papers.written_off_on.setdefault(debt, document)
            else:
                standing[:] = [each for each in standing if each.debt != debt]
                account.papers.written_off_on.pop(debt, None)


def _load_failures(accounts: Accounts) -> None:
    for customer, pk, contract, day, debts, *rest in queries.failures(accounts):
        by_debit, fees, is_told, is_reminder = rest
        account, listed = accounts[customer], tuple(map(facts.Fee._make, fees))
        account.facts.failures.append(
            facts.Failure(pk, contract, day, _named(account, debts), by_debit, listed, is_reminder)
        )
        if not is_told:
            account.untold.add(pk)


def _load_links(accounts: Accounts, debts: list[int], refunds: list[int]) -> None:
    to_refunds = queries.links_to_refunds(refunds) if refunds else []
    for customer, *ends, amount in (*queries.links_to_debts(debts), *to_refunds):
        if (link := Link(*ends)).payment or link.credit_note:  # the rest are write-offs
            accounts[customer].links[link] = int(amount)


def _add_settlements(accounts: list[Account]) -> None:
    """Where a bill takes back part of an estimate. It only matters if that was written off."""
    settling = {
        row.id: (account, row)
        for account in accounts
        for row in account.debts.values()
        if LineKind.ADJUSTMENT in row.parts and not row.follows and row.id not in account.cancelled
    }
    if settling:
        first = first_invoices({row.contract for _account, row in settling.values()})
        lines = InvoiceLine.objects.filter(
            invoice__among=settling, kind=LineKind.ADJUSTMENT, amount__lt=0, charge__isnull=False
        )
        for pk, charge, amount in lines.values_list("invoice", "charge", "amount"):
            account, row = settling[pk]
            reduction = _reduction(row, first[charge], amount, amount)
            account.facts.reductions.append(reduction._replace(is_netted=True))


def _add_discounts(accounts: list[Account], editions: Mapping[int, Edition]) -> None:
    """What a failed debit costs its bill, as the bill's charges now stand."""
    failed = {
        pk: failure.contract
        for account in accounts
        for failure in account.facts.failures
        for pk in failure.debts
        if failure.by_debit
    }
    if not failed:
        return
    charges = live_charges().filter(contract__among={*failed.values()}).exclude(option="")
    first, lost = dict[int | None, int](), dict.fromkeys(failed, 0)
    for charge in charges.defer("metering"):
        edition = editions[charge.edition_id]
        discount = edition.discount_for(charge.option)
        if discount and discount.lost_if_debit_fails:
            first = first or first_invoices({*failed.values()})
            if first[charge.pk] in lost:
                lost[first[charge.pk]] += edition.with_tax(charge.discount, charge.end)
    for account in accounts:
        account.facts.debts[:] = [
            debt._replace(debit_discount=lost.get(debt.id, 0)) for debt in account.facts.debts
        ]
