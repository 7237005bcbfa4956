from django.db.models import Q, Sum
from django.db.models.expressions import CombinedExpression

from billing.contracts.models import Customer
from billing.ledger.models import Account


def net_debit(account: Account, through: str = "") -> CombinedExpression:
    """Debits less credits of an account, over the entries reached by the lookup `through`."""

    def side(name: str) -> Sum:
        return Sum(f"{through}amount", filter=Q(**{f"{through}{name}": account}), default=0)

    return side("debit") - side("credit")


def amount_owed(customer: Customer) -> int:
    """Negative when the customer is in credit."""
    owed: int = customer.entries.aggregate(owed=net_debit(Account.RECEIVABLE))["owed"]
    return owed
