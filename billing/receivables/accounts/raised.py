"""The interest and fees that have been raised on an account, each under its cause."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date

from billing.invoicing.models import InvoiceLine, LineKind
from billing.receivables.accounts import queries
from billing.receivables.accounts.account import Account
from billing.receivables.debts.rows import DebtRow
from billing.rules.receivables.consequences import FOR_PAYING_LATE, SLIP_FEE, Cause, Raised


def load_raised(accounts: Mapping[int, Account], distinct: Iterable[Account]) -> None:
    causes: dict[int, Cause | None] = {}
    in_extras: Counter[tuple[int, str]] = Counter()
    for customer, pk, contract, kind, amount, percent, day, about, *rest in queries.extras(
        accounts
    ):
        account = accounts[customer]
        waived_for, billed_on, waived_invoice, waived_extra = rest
        if billed_on in account.cancelled:
            continue
        if waived_extra:
            cause = causes.get(waived_extra)
        elif waived_invoice:
            cause = _cause_of_own_fee(account.debts[waived_invoice], kind)
        else:
            debt = account.papers.debt_of(about) if about in account.debts else 0
            is_dated = kind in FOR_PAYING_LATE or not debt
            cause = Cause(kind, contract, debt, day if is_dated else date.min)
        causes[pk] = cause
        in_extras[billed_on, kind] += amount
        if cause:
            corrected = billed_on and account.debts[billed_on].follows
            facts = cause, amount, corrected or billed_on, percent, pk
            is_waiver = bool(waived_for or waived_invoice)
            account.raised.append(Raised(*facts, is_waiver, bool(corrected) and not is_waiver))
    for account in distinct:
        for row in (row for row in account.debts.values() if row.id not in account.cancelled):
            for kind in row.parts.keys() & queries.FEE_KINDS:
                own = row.parts[kind] - in_extras[row.id, kind]
                if own and (cause := _cause_of_own_fee(row, kind)):
                    account.raised.append(Raised(cause, own, row.id, row.tax_percent))
        note_slip_fees(account)


def _cause_of_own_fee(row: DebtRow, kind: str) -> Cause | None:
    """For a fee that is a line and no `Extra`: a gas bill's, or one after a failure in format 1."""
    if LineKind.GAS in row.parts:
        return Cause(SLIP_FEE, row.contract, row.id) if kind == SLIP_FEE and row.slip_fee else None
    return None if row.follows else Cause(kind, row.contract, day=row.day)


def note_slip_fees(account: Account) -> None:
    """Tell each debt how much of its own slip fee it still holds."""
    held: dict[int, int] = {}
    for cause, amount, billed_with, *_rest in account.raised:
        if cause.kind == SLIP_FEE and cause.debt == billed_with:
            held[cause.debt] = held.get(cause.debt, 0) + amount
    if held:
        account.facts.debts[:] = [
            debt._replace(slip_fee_in_it=held[debt.id]) if debt.id in held else debt
            for debt in account.facts.debts
        ]


def still_billed(account: Account, line: InvoiceLine) -> int:
    """The line's amount, less what has been given back since for the same cause."""
    own = line.extra_id, line.invoice_id, line.kind
    for cause in (r.cause for r in account.raised if (r.extra, r.billed_with, r.cause.kind) == own):
        net = sum(r.amount for r in account.raised if r.cause == cause and r.billed_with)
        return min(line.amount, net)
    return line.amount
