"""Clearing every account from its start, and holding what is stored to the result."""

from collections.abc import Iterable, Iterator

from django.db import transaction
from django.db.models import F, Q, Sum

from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.issuing.accounts.reviewing import amounts, changes_amounts
from billing.office.books.finding import Faults, finding
from billing.receivables.accounts.account import Account
from billing.receivables.accounts.differences import Difference, compare
from billing.receivables.accounts.loading import load_accounts
from billing.receivables.accounts.models import AccountState
from billing.receivables.debts.models import Debt
from billing.receivables.payments.models import WriteOff
from billing.rules.receivables.consequences import FOR_PAYING_LATE
from billing.toolkit.batches import batched
from billing.toolkit.deadlocks import retry_deadlocks

BATCH_ACCOUNTS = 200


@finding("Invoice {0} is on no account.")
def invoices_have_debts() -> Iterable[int]:
    return Invoice.objects.filter(debt=None).values_list("number", flat=True)


@finding("The debt of invoice {0} does not agree with it.")
def debts_match_their_invoices() -> Iterable[str]:
    same = Q(
        pk=F("invoice"),
        customer=F("invoice__customer"),
        contract=F("invoice__contract"),
        day=F("invoice__issued_on"),
        due_on=F("invoice__due_on"),
        amount=F("invoice__total"),
    )
    return Debt.objects.filter(~same).values_list("reference", flat=True)


@finding("Write-off {0} is not set against its invoice.")
def write_offs_are_allocated() -> Iterable[WriteOff]:
    own = Sum("uses__amount", filter=Q(uses__debt=F("debt")), default=0)
    return WriteOff.objects.alias(used=own).exclude(used=F("amount"))


def accounts_follow_from_their_facts() -> Faults:
    for difference in _differences(Customer.objects.values_list("pk", flat=True)):
        if difference.account.is_reviewed:
            for fault in _faults(difference):
                yield f"Customer {_numbers(difference)}: {fault}"


def accounts_to_put_right() -> Iterator[str]:
    """Warnings, not faults: what format 1 left wrong, until the day's work puts it right."""
    unreviewed = AccountState.objects.filter(is_reviewed=False).values_list("customer", flat=True)
    for difference in filter(changes_amounts, _differences(unreviewed)):
        changes = amounts(difference)
        yield (
            f"Warning: the next `run_daily` puts the account of customer {_numbers(difference)} "
            f"right, by {changes['charges'] - changes['write_offs']:+,} yen. "
            + " ".join(_amount_faults(difference))
        )


def _differences(customers: Iterable[int]) -> Iterator[Difference]:
    seen: set[int] = set()
    for batch in batched(sorted(customers), BATCH_ACCOUNTS):
        for account in _at_rest({*batch} - seen):
            if account.facts.transfers:
                seen |= account.states.keys()
            yield compare(account)


@retry_deadlocks
@transaction.atomic
def _at_rest(customers: set[int]) -> list[Account]:
    """Their accounts, read under lock, or a payment under way would look like a fault."""
    lock_customers(customers)
    return load_accounts(customers)


def _numbers(difference: Difference) -> str:
    own = Customer.objects.filter(pk__among=difference.account.states).order_by("pk")
    return " and ".join(own.values_list("number", flat=True))


def _faults(difference: Difference) -> Faults:
    yield from _amount_faults(difference)
    debts = difference.account.debts
    for link, amount in difference.links.items():
        stored = difference.account.links.get(link, 0)
        source = f"payment {link.payment}" if link.payment else f"credit note {link.credit_note}"
        target = f"invoice {debts[link.debt].reference}" if link.debt else f"refund {link.refund}"
        yield f"{stored:,} yen of {source} is allocated to {target}, not {stored + amount:,}."
    uncovered = difference.clearing.uncovered
    if sum(uncovered.values()) > difference.account.reversed:  # a bank can take a payment back
        for refund, amount in uncovered.items():
            yield f"{amount:,} yen of refund {refund} is not met from the customer's credit."
    if difference.states or difference.open.keys() - difference.left.keys():
        yield "What is stored for the next payment to go on from is out of date."


def _amount_faults(difference: Difference) -> Faults:
    debts = difference.account.debts
    for change in difference.charges:
        cause, due = change.cause, change.due.amount
        about = f"invoice {debts[cause.debt].reference}" if cause.debt else f"{cause.day}"
        paid = f" (paid on {cause.day})" if cause.debt and cause.kind in FOR_PAYING_LATE else ""
        yield f"The {cause.kind} for {about} is {due - change.difference:,} yen, not {due:,}{paid}."
    for pk, amount in difference.write_offs.items():
        stored, number = difference.account.written_off.get(pk, 0), debts[pk].reference
        yield f"{stored:,} yen of invoice {number} is written off, not {stored + amount:,}."
    for pk, amount in difference.left.items():
        stored, number = debts[pk].left, debts[pk].reference
        yield f"Invoice {number} has {stored:,} yen unpaid, not {stored + amount:,}."
    for move in difference.moves:
        if move.amount > 0:
            yield f"{move.amount:,} yen is on the wrong holder's account."


ACCOUNT_CHECKS = (
    invoices_have_debts,
    debts_match_their_invoices,
    write_offs_are_allocated,
    accounts_follow_from_their_facts,
)
