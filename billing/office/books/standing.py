"""How accounts stood at the end of a day. It reads only rows that never change once posted."""

from collections import Counter
from datetime import date
from typing import Any

from django.db.models import BigIntegerField, F, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from billing.contracts.models import Transfer
from billing.issuing.deposits.models import Deposit, DepositRelease
from billing.receivables.debts.models import Debt
from billing.receivables.ledger.balances import net_debit
from billing.receivables.ledger.models import Account, LedgerEntry
from billing.receivables.ledger.months import ClosedMonth, ClosingBalance
from billing.receivables.payments.models import Allocation


def debts_open_on(day: date) -> QuerySet[Any]:
    """Each with what was `unpaid`. It is open today, or an allocation has been posted since."""

    def allocated(end: str) -> Coalesce:
        own = Allocation.objects.filter(**{end: OuterRef("pk")}).values(end)
        total = own.annotate(total=Sum("amount", filter=Q(posted_on__lte=day))).values("total")
        return Coalesce(Subquery(total), 0, output_field=BigIntegerField())

    later = Allocation.objects.filter(posted_on__gt=day)
    open_now = Debt.objects.filter(left__gt=0).values("pk")
    touched = open_now.union(later.values("debt"), later.values("credit_note"))
    debts = Debt.objects.filter(pk__in=touched, posted_on__lte=day)
    return debts.annotate(unpaid=F("amount") - allocated("debt") + allocated("credit_note"))


def balances_on(day: date) -> Counter[int]:
    """By customer, from the last month closed by then."""
    month = ClosedMonth.objects.filter(last_day__lte=day).order_by("last_day").last()
    closing = ClosingBalance.objects.filter(month=month).exclude(balance=0)
    balances = Counter(dict(closing.values_list("customer", "balance")))
    entries = LedgerEntry.objects.filter(customer__isnull=False, posted_on__lte=day)
    if month:
        entries = entries.filter(posted_on__gt=month.last_day)
    for customer, net in entries.values_list("customer").annotate(n=net_debit(Account.RECEIVABLE)):
        balances[customer] += int(net)
    return balances


def deposits_on(day: date) -> Counter[int]:
    """By the customer who then held each deposit's contract."""
    posted = LedgerEntry.objects.filter(event="deposit", invoice=None, posted_on__lte=day)
    taken = Deposit.objects.filter(pk__in=posted.values("event_id"))
    released = DepositRelease.objects.filter(payment__posted_on__lte=day)
    amounts = [
        *taken.values_list("contract", "contract__customer", "amount"),
        *released.values_list(
            "deposit__contract", "deposit__contract__customer", F("interest") - F("payment__amount")
        ),
    ]
    since = Transfer.objects.filter(day__gt=day).order_by("-pk")
    holders, held = dict(since.values_list("contract", "former")), Counter[int]()
    for contract, present_holder, amount in amounts:
        held[holders.get(contract, present_holder)] += amount
    return held
