"""How accounts stood at the end of a day, without adding up their history.

Balances go on from the last closed month. Debts go back from what is left of each today. Django
cannot group a union, so these are in SQL.
"""

from collections import Counter
from datetime import date
from typing import Any

from django.db import connection
from django.db.models import F

from billing.contracts.models import Transfer
from billing.issuing.deposits.models import Deposit, DepositRelease
from billing.receivables.ledger.models import LedgerEntry
from billing.receivables.ledger.months import ClosedMonth

# Each debt's rows add up to what was unpaid on the day.
OPEN_DEBTS = """
    SELECT id, customer_id, due_on, "left" AS unpaid FROM billing_debt
    WHERE "left" > 0 AND posted_on <= %(day)s AND due_on < %(due_before)s
    UNION ALL
    SELECT debt.id, customer_id, due_on, later.amount
    FROM billing_allocation later JOIN billing_debt debt ON debt.id = later.debt_id
    WHERE later.posted_on > %(day)s AND debt.posted_on <= %(day)s AND due_on < %(due_before)s
"""
CHANGES = """
    SELECT customer_id, balance AS amount FROM billing_closingbalance
    WHERE month_id = %(month)s AND balance <> 0
    UNION ALL
    SELECT customer_id, CASE debit WHEN 'receivable' THEN amount ELSE -amount END
    FROM billing_ledgerentry
    WHERE posted_on > %(closed_until)s AND posted_on <= %(day)s
        AND 'receivable' IN (debit, credit) AND customer_id IS NOT NULL
"""


def unpaid_on(day: date) -> list[tuple[str, date, int]]:
    """By payment method and due day."""
    return _rows(
        f"""SELECT (SELECT payment_method FROM billing_invoice WHERE id = debt.id), due_on,
        CAST(SUM(unpaid) AS bigint) FROM ({OPEN_DEBTS}) debt GROUP BY 1, 2""",
        day=day,
        due_before=date.max,
    )


def overdue_on(day: date) -> Counter[int]:
    """By customer."""
    query = f"SELECT customer_id, CAST(SUM(unpaid) AS bigint) FROM ({OPEN_DEBTS}) debt GROUP BY 1"
    return Counter(dict(_rows(query, day=day, due_before=day)))


def balances_on(day: date) -> Counter[int]:
    """By customer."""
    query = f"SELECT customer_id, CAST(SUM(amount) AS bigint) FROM ({CHANGES}) changes GROUP BY 1"
    return Counter(dict(_rows(query, **_since_closing(day))))


def total_on(day: date) -> int:
    [(total,)] = _rows(f"SELECT SUM(amount) FROM ({CHANGES}) changes", **_since_closing(day))
    return int(total or 0)


def _since_closing(day: date) -> dict[str, Any]:
    closed = ClosedMonth.objects.filter(last_day__lte=day).order_by("last_day")
    month, closed_until = closed.values_list("pk", "last_day").last() or (0, date.min)
    return {"day": day, "month": month, "closed_until": closed_until}


def _rows(query: str, **values: Any) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(query, values)
        return list(cursor.fetchall())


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
