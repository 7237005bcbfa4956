"""Accounts that earlier code kept. Format 1 set money against bills in the order of entry."""

from collections import Counter
from collections.abc import Collection
from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.contracts.locking import lock_customers
from billing.issuing.accounts.updating import BATCH_ACCOUNTS, update_accounts
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.accounts.differences import Difference, compare
from billing.receivables.accounts.loading import load_accounts
from billing.receivables.accounts.models import AccountState
from billing.toolkit.batches import batched
from billing.toolkit.deadlocks import retry_deadlocks


def review_all(day: date) -> int:
    """Returns how many were wrong."""
    waiting = AccountState.objects.filter(is_reviewed=False).values_list("customer", flat=True)
    return sum(review(batch, day) for batch in batched(sorted(waiting), BATCH_ACCOUNTS))


@retry_deadlocks
@transaction.atomic
def review(customers: Collection[int], day: date) -> int:
    lock_customers(customers)
    unreviewed = [account for account in load_accounts(customers) if not account.is_reviewed]
    wrong = [each for each in map(compare, unreviewed) if changes_amounts(each)]
    message = _(
        "The account was worked out again after the upgrade. Interest and fees change by "
        "%(charges)s yen, and write-offs by %(write_offs)s yen. Its debts' stories say why."
    )
    for difference in wrong:
        latest = max(difference.account.debts.values())
        values = {name: f"{amount:+,}" for name, amount in amounts(difference).items()}
        report(latest.contract, Hold.Reason.PAYMENT, day, message, **values)
    update_accounts([pk for account in unreviewed for pk in account.states], day)
    return len(wrong)


def changes_amounts(difference: Difference) -> bool:
    """Which payment met which bill is no change, if each is left owing the same."""
    return any((difference.charges, difference.write_offs, difference.moves, difference.left))


def amounts(difference: Difference) -> Counter[str]:
    return Counter(
        charges=sum(change.difference for change in difference.charges),
        write_offs=sum(difference.write_offs.values()),
    )
