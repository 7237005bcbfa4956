"""The queue of money that waits for staff."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop as _

from billing.collecting.payments.models import Closing, UnmatchedMoney
from billing.collecting.payments.references import debts_named, payments_with
from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.issuing.accounts.receiving import receive
from billing.receivables.ledger.posting import entries_for, post, post_events
from billing.receivables.payments.models import Payment, Unconfirmed
from billing.rules.errors import BillingError


def waiting() -> QuerySet[UnmatchedMoney]:
    return UnmatchedMoney.objects.filter(payment=None, returned_on=None)


def queue(receipts: Sequence[UnmatchedMoney]) -> None:
    post_events(UnmatchedMoney.objects.bulk_create(receipts))


@transaction.atomic
def match(money: UnmatchedMoney, customer: Customer, today: date) -> Payment:
    """The customer is credited as of the day they paid, so our delay costs them no interest."""
    lock_customers([customer.pk])
    money = _claim(money)
    moved, code = money.came_from, money.reference
    payment = Payment(
        customer=customer,
        day=money.day,
        amount=money.amount,
        posted_on=max(today, moved.day) if moved else today,
        reference=code,
        repeat=len(payments_with([code])[code]),
        meant_for=moved.payment.meant_for if moved else debts_named([code]).get(code, []),
        source=money.source,
        was_unmatched=True,
        sender=money.sender,
    )
    receive([payment], today)
    if money.is_unconfirmed:
        Unconfirmed.objects.create(payment=payment)
    money.payment = payment
    money.save()
    return payment


@transaction.atomic
def send_back(
    money: UnmatchedMoney,
    day: date,
    closed_as: Closing = Closing.SENT_BACK,
    same_as: Payment | None = None,
) -> None:
    """Take the money off the list and out of our books. The ledger is the same for any reason."""
    money = _claim(money)
    if money.is_unconfirmed:
        raise BillingError(_("The store may yet cancel this payment. Wait for its confirmation."))
    money.returned_on, money.closed_as, money.same_as = max(day, money.day), closed_as, same_as
    money.save()
    post(entries_for(money, money.postings()[-1:]))


def _claim(money: UnmatchedMoney) -> UnmatchedMoney:
    if claimed := waiting().select_for_update().filter(pk=money.pk).first():
        return claimed
    raise BillingError(_("This money has been matched or sent back already."))
