"""Changing how a contract is paid. A change applies to invoices issued from the next day."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.methods.offers import PaymentSetup, needs_approval
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, PaymentMethod
from billing.documents.delivery.notices import notify, send_soon
from billing.rules.basics.dates import ONE_DAY
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import Method

DETAILS = ("kind", "bank_code", "branch_code", "account_type", "account_number", "account_holder")


@transaction.atomic
def choose_method(method: PaymentMethod, today: date) -> PaymentMethod:
    """Take an unsaved method, in place of any that was still waiting for approval."""
    contract = method.contract
    lock_customers([contract.customer_id])
    setup = PaymentSetup(contract, today)
    setup.edition.require_method(method.kind)
    latest = setup.waiting or setup.coming
    if latest and latest.chosen_on == today and _is_same(latest, method):
        return latest  # a double click
    contract.methods.filter(starts_on=None).delete()
    method.chosen_on = today
    if needs_approval(method):
        method.save()
    else:
        start_method(method, today)
    _tell(method, "method_chosen", today)
    return method


@transaction.atomic
def activate(method: PaymentMethod, today: date) -> None:
    """The bank has registered the mandate, or the carrier has confirmed the line."""
    waiting = _still_waiting(method)
    if waiting.kind == Method.CARRIER:
        designate_line(waiting.contract, waiting.line_number)
    start_method(waiting, today)
    method.refresh_from_db()
    _tell(method, "method_chosen", today)


@transaction.atomic
def decline(method: PaymentMethod, today: date, reason: str) -> None:
    _still_waiting(method).delete()
    _tell(method, "method_declined", today, reason=reason)


@transaction.atomic
def withdraw_choice(contract: Contract) -> None:
    lock_customers([contract.customer_id])
    contract.methods.filter(starts_on=None).delete()


def designate_line(contract: Contract, number: str) -> None:
    running = Contract.objects.filter(designated_line=number, end_date=None, voided_on=None)
    if number and (other := running.exclude(pk=contract.pk).first()):
        raise BillingError(_("This line is designated for contract %(contract)s."), contract=other)
    Contract.objects.filter(pk=contract.pk).update(designated_line=number)


def stop_using(method: PaymentMethod, today: date) -> None:
    """The account or card is no more. Unless another follows it, bills go by slip."""
    PaymentMethod.objects.filter(pk=method.pk).update(is_usable=False)
    if not method.contract.methods.filter(starts_on__gt=method.starts_on).exists():
        day = max(today, method.starts_on or today)
        start_method(PaymentMethod(contract=method.contract, kind=Method.SLIP), day)


@transaction.atomic
def set_preferences(
    contract: Contract, today: date, *, paper_notice: bool, carry_over: bool
) -> None:
    lock_customers([contract.customer_id])
    choices = {"paper_notice": paper_notice, "carry_over": carry_over}
    if Contract.objects.filter(pk=contract.pk).exclude(**choices).update(**choices):
        contract.refresh_from_db()
        context = {"setup": PaymentSetup(contract, today)}
        send_soon(notify(contract, "preferences_changed", today, context))


def start_method(method: PaymentMethod, today: date) -> None:
    """From tomorrow, so that nothing invoiced today would now come out otherwise."""
    contract = method.contract
    day = max(today + ONE_DAY, contract.start_date)
    contract.methods.filter(starts_on__gte=day, debits=None).delete()
    while contract.methods.filter(starts_on__gte=day).exists():
        day += ONE_DAY  # past a method that is in a bank's file already
    method.starts_on = day
    method.save()


def _still_waiting(method: PaymentMethod) -> PaymentMethod:
    lock_customers([method.contract.customer_id])
    if waiting := PaymentMethod.objects.filter(pk=method.pk, starts_on=None).first():
        return waiting
    raise BillingError(_("This payment method is no longer waiting for approval."))


def _is_same(one: PaymentMethod, other: PaymentMethod) -> bool:
    names = (*DETAILS, "card_reference", "line_number")
    return all(getattr(one, name) == getattr(other, name) for name in names)


def _tell(method: PaymentMethod, kind: str, today: date, **more: object) -> None:
    setup = PaymentSetup(method.contract, today)
    context = {"method": method, "setup": setup, "offer": setup.offer(Method(method.kind)), **more}
    context["meanwhile"] = setup.until_set_up(method.kind)
    send_soon(notify(method.contract, kind, today, context))
