"""New facts that add to an account: money in, and debts from before this system."""

from collections.abc import Collection, Sequence
from datetime import date

from django.db import transaction

from billing.contracts.models import Contract, lock_customers
from billing.invoicing.issuing import take_numbers
from billing.invoicing.loading import terms_of
from billing.invoicing.models import LineKind
from billing.issuing.accounts.updating import take_in, update_accounts
from billing.receivables.debts.models import OpeningDebt
from billing.receivables.ledger.months import first_open_day
from billing.receivables.ledger.posting import post_events
from billing.receivables.payments.models import Payment, PaymentRequest
from billing.toolkit.inserting import insert_all

OPENING_IDS_FROM = 10**12  # clear of those that debts share with invoices


def receive(payments: Sequence[Payment], today: date) -> None:
    """Store, post and clear new payments. Their customers must be locked."""
    _record(payments)
    take_in(today, payments=payments)


def receive_for(paid: Collection[tuple[Payment, Collection[PaymentRequest]]], today: date) -> None:
    """Like `receive`, for payments that answer requests."""
    payments = [payment for payment, _requests in paid]
    for payment, requests in paid:
        payment.meant_for = [request.invoice_id for request in requests]
    _record(payments)
    answered = []
    for payment, requests in paid:
        for request in requests:
            request.payment, request.status = payment, PaymentRequest.Status.PAID
            answered.append(request)
    PaymentRequest.objects.bulk_update(answered, ["payment", "status"])
    take_in(today, payments=payments)


def _record(payments: Sequence[Payment]) -> None:
    opens_on = first_open_day()
    for payment in payments:
        payment.posted_on = max(payment.day, payment.posted_on or opens_on, opens_on)
    post_events(insert_all(payments))


@transaction.atomic
def bring_forward(
    contract: Contract,
    reference: str,
    amount: int,
    day: date,
    due_on: date,
    *,
    bears_interest: bool = False,
) -> OpeningDebt:
    """A debt that no invoice of ours billed. With interest, it counts as gas with its tax."""
    lock_customers([contract.customer_id])
    dossier = terms_of(contract)
    edition = dossier.edition(day)
    debt = OpeningDebt.objects.create(
        id=OPENING_IDS_FROM + take_numbers("opening_debt", 1)[0],
        customer_id=contract.customer_id,
        contract=contract,
        edition_id=dossier.book.edition_id(edition) if bears_interest else None,
        reference=reference,
        day=day,
        posted_on=max(day, first_open_day()),
        due_on=due_on,
        amount=amount,
        parts={LineKind.GAS: amount},
        tax_percent=edition.tax_percent(day),
        is_collected_by_us=False,
        left=amount,
        bearing_left=amount,
    )
    post_events([debt])
    update_accounts([contract.customer_id], debt.posted_on)
    return debt
