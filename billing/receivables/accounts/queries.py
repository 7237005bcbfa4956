"""The queries behind an account. A clerk's task runs them for one, and a check for hundreds."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Sum
from django.db.models.functions import Coalesce

from billing.invoicing.models import Extra, LineKind
from billing.invoicing.pauses import Pause
from billing.invoicing.reissues import Reissue
from billing.invoicing.slips.models import slip_days
from billing.receivables.accounts.account import UNTOUCHED, State
from billing.receivables.accounts.models import AccountState, Failure
from billing.receivables.debts.models import Debt
from billing.receivables.debts.rows import DebtRow
from billing.receivables.payments.models import (
    Allocation,
    Payment,
    PaymentRequest,
    Refund,
    WriteOff,
)
from billing.toolkit.lookups import Ids

Rows = Iterable[tuple[Any, ...]]
FEE_KINDS = (LineKind.ISSUE_FEE, LineKind.HANDLING_FEE)
DERIVED_KINDS = (
    LineKind.LATE_INTEREST,
    LineKind.LATE_SURCHARGE,
    LineKind.DEBIT_CLAWBACK,
    LineKind.REMINDER_FEE,
    LineKind.CUT_OFF_NOTICE_FEE,
    *FEE_KINDS,
)


def states(customers: Ids) -> dict[int, State]:
    own = AccountState.objects.filter(customer__among=customers)
    stored = {pk: State(*state) for pk, *state in own.values_list("pk", *State._fields)}
    return {pk: stored.get(pk, UNTOUCHED) for pk in customers}


def unreviewed(customers: Ids) -> list[int]:
    waiting = AccountState.objects.filter(is_reviewed=False, customer__among=customers)
    return list(waiting.values_list("pk", flat=True))


def debts(customers: Ids) -> Rows:
    return Debt.objects.filter(customer__among=customers).values_list(*DebtRow._fields)


def open_debts(customers: Ids) -> Rows:
    own = Debt.objects.filter(customer__among=customers, left__gt=0)
    return own.values_list(*DebtRow._fields)


def payments(customers: Ids) -> Rows:
    facts = ("pk", "reference", "customer", "day", "amount", "meant_for", "source")
    own = Payment.objects.filter(customer__among=customers)
    return own.values_list(*facts, "posted_on", "unconfirmed", "reversal")


def refunds(customers: Ids) -> Rows:
    own = Refund.objects.filter(customer__among=customers)
    return own.values_list("pk", "customer", "day", "amount", "cancellation")


def write_offs(customers: Ids) -> Rows:
    own = WriteOff.objects.filter(debt__customer__among=customers).order_by("pk")
    return own.values_list("debt__customer", "debt", "day", "amount", "is_derived")


def pauses(customers: Ids) -> Rows:
    own = Pause.objects.filter(contract__customer__among=customers)
    return own.values_list("contract__customer", "contract", "starts_on", "ends_on")


def failures(customers: Ids) -> Rows:
    own = Failure.objects.filter(contract__customer__among=customers)
    facts = ("pk", "contract", "day", "debts", "by_debit", "fees", "is_told", "is_reminder")
    return own.values_list("contract__customer", *facts)


def extras(customers: Ids) -> Rows:
    """A waiver comes after what it waives."""
    own = Extra.objects.filter(contract__customer__among=customers, kind__in=DERIVED_KINDS)
    facts = ("pk", "contract", "kind", "amount", "tax_percent", "day", "about", "waived_for")
    billing = ("line__invoice", "waives__invoice", "waives__extra")
    return own.order_by("pk").values_list("contract__customer", *facts, *billing)


def links_to_debts(debts: Ids) -> Rows:
    own = Allocation.objects.filter(debt__among=debts)
    ends = own.values_list("debt__customer", "payment", "credit_note", "debt", "refund")
    return ends.annotate(Sum("amount"))


def links_to_refunds(refunds: Ids) -> Rows:
    own = Allocation.objects.filter(refund__among=refunds)
    ends = own.values_list("refund__customer", "payment", "credit_note", "debt", "refund")
    return ends.annotate(Sum("amount"))


def payments_posted(payments: Ids) -> Rows:
    return Payment.objects.filter(pk__among=payments).values_list("customer", "pk", "posted_on")


def debts_posted(debts: Ids) -> Rows:
    return Debt.objects.filter(pk__among=debts).values_list("customer", "pk", "posted_on")


def allocations(debts: Ids, payments: Ids, credit_notes: Ids) -> Rows:
    """A union, so that each end is found by its own index."""
    rows = Allocation.objects.values_list(
        "pk", "payment", "credit_note", "debt", "refund", "posted_on", "amount"
    )
    return rows.filter(debt__among=debts).union(
        rows.filter(payment__among=payments), rows.filter(credit_note__among=credit_notes)
    )


def collections(debts: Ids) -> tuple[dict[int, date], set[int]]:
    """The day on which each stopped being ours to collect, and the payments that we collected."""
    if not debts:
        return {}, set()
    tried = list(_tried(debts))
    days = sorted((row[:2] for row in (*tried, *slip_days(debts))), reverse=True)
    return dict(days), {payment for _debt, _day, payment in tried}


def _tried(debts: Ids) -> Rows:
    status, channel = PaymentRequest.Status, PaymentRequest.Channel
    own = PaymentRequest.objects.filter(
        invoice__among=debts, status__in=(status.PAID, status.FAILED)
    ).exclude(channel=channel.CHECKOUT)
    return own.values_list("invoice", Coalesce("payment__day", "day"), "payment")


def reissues(cancellations: Ids) -> Iterable[tuple[int, int, int | None]]:
    own = Reissue.objects.filter(cancellation__among=cancellations)
    return own.values_list("wrong", "cancellation", "replacement")
