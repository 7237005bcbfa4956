from django.db.models import Q, Sum
from django.db.models.expressions import CombinedExpression

from billing.contracts.models import Customer
from billing.receivables.ledger.models import Account, LedgerEntry
from billing.toolkit.lookups import Ids


def net_debit(account: Account, through: str = "") -> CombinedExpression:
    """Debits less credits of an account, over the entries reached by the lookup `through`."""

    def side(name: str) -> Sum:
        return Sum(f"{through}amount", filter=Q(**{f"{through}{name}": account}), default=0)

    return side("debit") - side("credit")


def amount_owed(customer: Customer) -> int:
    """Negative when the customer is in credit."""
    return total_owed([customer.pk])


def total_owed(customers: Ids) -> int:
    entries = LedgerEntry.objects.filter(customer__among=customers)
    return sum(
        int(amount) * ((debit == Account.RECEIVABLE) - (credit == Account.RECEIVABLE))
        for debit, credit, amount in entries.values_list("debit", "credit").annotate(Sum("amount"))
    )
