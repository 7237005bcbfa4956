"""Money in."""

from collections.abc import Collection, Sequence
from datetime import date

from billing.issuing.accounts.updating import take_in
from billing.receivables.debts.rows import DebtRow
from billing.receivables.ledger.months import first_open_day
from billing.receivables.ledger.posting import post_events
from billing.receivables.payments.models import Payment, PaymentRequest
from billing.receivables.payments.requests import close_requests
from billing.toolkit.inserting import insert_all, update_rows


def receive(payments: Sequence[Payment], today: date, old_bills: Sequence[DebtRow] = ()) -> None:
    """Store, post and clear new payments. Their customers must be locked."""
    _record(payments)
    take_in(today, payments=payments, old_bills=old_bills)


def receive_for(paid: Collection[tuple[Payment, Collection[PaymentRequest]]], today: date) -> None:
    """Like `receive`, for payments that answer requests."""
    payments = [payment for payment, _requests in paid]
    for payment, requests in paid:
        payment.meant_for = [request.invoice_id for request in requests]
    _record(payments)
    answers = [(request.pk, payment.pk) for payment, requests in paid for request in requests]
    update_rows(PaymentRequest, ("payment",), answers)
    close_requests([r for _payment, requests in paid for r in requests], PaymentRequest.Status.PAID)
    take_in(today, payments=payments)


def _record(payments: Sequence[Payment]) -> None:
    opens_on = first_open_day()
    for payment in payments:
        payment.posted_on = max(payment.day, payment.posted_on or opens_on, opens_on)
    post_events(insert_all(payments))
