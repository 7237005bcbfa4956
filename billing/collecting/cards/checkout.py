"""Sending a customer to the processor's page, to save a card or to pay now."""

from collections.abc import Callable
from datetime import date
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.bills import purpose_of
from billing.collecting.cards.charging import abandon, conclude, new_charge
from billing.collecting.cards.gateway import SMALLEST_CHARGE, GatewayError, Outcome, State
from billing.collecting.cards.models import CardCharge, CardSetup
from billing.collecting.cards.processor import gateway
from billing.collecting.methods.choosing import choose_method
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, PaymentMethod
from billing.invoicing.loading import terms_of
from billing.invoicing.models import Invoice
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.balances import OpenInvoice
from billing.receivables.payments.models import PaymentRequest
from billing.receivables.payments.payable import paid_together, payable_to_us
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import Method
from billing.toolkit.restores import unresumed

Status = CardCharge.Status
# From an attempt's key, where the customer comes back to: when done, and when giving up.
ReturnUrls = Callable[[UUID], tuple[str, str]]


def start_setup(contract: Contract, day: date, urls: ReturnUrls) -> str:
    """Returns the address of the processor's page."""
    terms_of(contract).edition(day).require_method(Method.CARD)
    setup = CardSetup(contract=contract, day=day)
    page = gateway().open_setup(str(setup.key), *urls(setup.key))
    setup.checkout_id = page.id
    setup.save()
    return page.url


def finish_setup(setup: CardSetup, day: date) -> None:
    page = gateway().checkout(setup.checkout_id)
    if page.state is State.PENDING:
        return
    with transaction.atomic():
        lock_customers([setup.contract.customer_id])
        status = Status.SUCCEEDED if page.state is State.SUCCEEDED else Status.ABANDONED
        is_news = CardSetup.objects.filter(pk=setup.pk, status=Status.OPEN).update(status=status)
        if is_news and page.state is State.SUCCEEDED:
            card = {"card_reference": page.card_reference, "card_label": page.card_label}
            choose_method(PaymentMethod(contract=setup.contract, kind=Method.CARD, **card), day)


def payable_with(invoice: Invoice, day: date) -> list[OpenInvoice]:
    """The invoice, the rest of its slip, and all that is overdue. Empty if it can't be paid."""
    elsewhere = PaymentRequest.objects.filter(
        invoice=OuterRef("pk"), status=PaymentRequest.Status.OPEN
    ).exclude(channel=PaymentRequest.Channel.CHECKOUT)
    bills = list(paid_together(invoice, day).filter(~Exists(elsewhere)))
    may_pay = invoice in bills and payable_to_us(day).filter(pk=invoice.pk).exists()
    return bills if may_pay and sum(each.left for each in bills) >= SMALLEST_CHARGE else []


def may_pay_by_card(invoice: OpenInvoice, day: date) -> bool:
    """As `payable_with` would find, for one that is not being collected, mostly without a query."""
    is_on_another_bill = invoice.payment_method == Method.CARRIER or invoice.collected_with
    if is_on_another_bill and invoice.due_on >= day:
        return False
    return invoice.left >= SMALLEST_CHARGE or bool(payable_with(invoice, day))


def start_payment(invoice: Invoice, agreed_amount: int, day: date, urls: ReturnUrls) -> str:
    """Returns the address of the processor's page. A customer has one such page at a time."""
    if unresumed().exists():  # the bill may have been paid since the backup
        raise BillingError(_("This invoice cannot be paid by card at present."))
    cards = gateway()
    unfinished = CardCharge.objects.filter(
        contract__customer=invoice.customer_id, status=Status.OPEN, card_reference=""
    )
    for earlier in unfinished.all():
        finish_payment(earlier, day, give_up=True)
    with transaction.atomic():
        lock_customers([invoice.customer_id])
        bills = payable_with(invoice, day)
        if unfinished.exists():
            raise BillingError(_("A card payment is under way. Please wait a few minutes."))
        if not bills or sum(each.left for each in bills) != agreed_amount:
            raise BillingError(_("The amount to pay has changed. Please check it again."))
        charge = new_charge(invoice.contract, bills, day)
        charge.claim()
    title = f"ガス料金等 No. {', '.join(map(str, bills))}"[:200]
    try:
        page = cards.open_payment(
            str(charge.key), charge.amount, purpose_of(charge), title, *urls(charge.key)
        )
    except GatewayError:
        abandon(charge)  # nobody has the page's address, so nobody can pay there
        raise
    charge.update(checkout_id=page.id, claimed_until=None)
    return page.url


def finish_payment(charge: CardCharge, day: date, *, give_up: bool = False) -> None:
    if not charge.checkout_id:
        if charge.claim():  # whoever was opening its page has crashed
            abandon(charge)
        return
    cards = gateway()
    if give_up:
        cards.close_checkout(charge.checkout_id)
    page = cards.checkout(charge.checkout_id)
    if page.state is State.SUCCEEDED:
        conclude(charge, Outcome(State.SUCCEEDED, page.payment_id), day)
    elif page.state is State.FAILED:
        if page.is_unknown and charge.status == Status.OPEN:
            message = _(
                "Stripe no longer knows the payment page of %(charge)s, so the bill is open again. "
                "Check in Stripe's dashboard that it was not paid."
            )
            report(charge.contract_id, Hold.Reason.PAYMENT, day, message, charge=charge)
        abandon(charge)
