"""Charges that the processor has made, and of which we have no record."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property
from uuid import uuid4

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.cards import differences
from billing.collecting.cards.bills import contract_named, invoices_named
from billing.collecting.cards.gateway import Charge
from billing.collecting.cards.models import CardCharge, CardDifference
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, PaymentMethod
from billing.invoicing.models import Invoice
from billing.issuing.accounts.receiving import receive
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.payments.balances import balances
from billing.receivables.payments.models import Payment, Source
from billing.rules.errors import BillingError
from billing.toolkit.deadlocks import retry_deadlocks

ENTERED_WITHIN = timedelta(days=7)
NOT_OURS = _("Tanebi did not make this charge.")
NO_OWNER = _("Tanebi made this charge, but its record is gone. We cannot tell whose it is.")
NO_CONTRACT = _("It is for customer %(customer)s at %(supply_point)s. We have no such contract.")
MAY_BE_ENTERED = _("The payment %(payment)s has the same sum, and may be this very money.")
PAID_TWICE = _(
    "Stripe has the charge %(charge)s for a bill that was paid already. "
    "The extra is credit: refund it, or leave it for the next bills."
)


class LostCharges:
    def __init__(self, today: date) -> None:
        self._today = today

    @retry_deadlocks
    @transaction.atomic
    def take(self, found: Charge) -> None:
        """Book it if it is clear whose it is, or hold it. Safe to repeat."""
        contract = self._contract_of(found)
        lock_customers([contract.customer_id] if contract else [])
        if is_booked(found.id) or differences.is_settled(found):
            return
        doubt = _doubt(found, contract, self._today)
        if contract and not doubt:
            book(found, contract, self._today)
            differences.close(found.id, self._today)
        elif doubt:
            owner = contract.pk if contract else None
            differences.hold(CardDifference.Kind.CHARGE, found, owner, doubt, self._today)

    def _contract_of(self, found: Charge) -> Contract | None:
        if found.purpose:
            return contract_named(found.purpose)
        method = found.card_reference.rpartition("/")[2]  # all that formats 1 and 2 told of it
        holders = self._holders.get(method, {}) if method else {}
        return Contract.objects.get(pk=max(holders.values())) if len(holders) == 1 else None

    @cached_property
    def _holders(self) -> dict[str, dict[int, int]]:
        """By card: each customer who has it, with their newest contract."""
        cards = PaymentMethod.objects.exclude(card_reference="").order_by("contract")
        holders: dict[str, dict[int, int]] = defaultdict(dict)
        for card, customer, contract in cards.values_list(
            "card_reference", "contract__customer", "contract"
        ):
            holders[card.rpartition("/")[2]][customer] = contract
        return holders


def with_contract_entered_since() -> list[str]:
    """The ids of the held charges that lacked only that."""
    held = [*differences.waiting().filter(template=NO_CONTRACT).values_list("gateway_id", "values")]
    own = Contract.objects.filter(supply_point__among=[each["supply_point"] for _id, each in held])
    known = {*own.values_list("supply_point", "customer__number")}
    return [name for name, each in held if (each["supply_point"], each["customer"]) in known]


def is_booked(gateway_id: str) -> bool:
    return CardCharge.objects.filter(gateway_id=gateway_id, payment__isnull=False).exists()


def _doubt(found: Charge, contract: Contract | None, today: date) -> BillingError | None:
    if not found.key:
        return BillingError(NOT_OURS)
    if not contract and (named := found.purpose):
        place = named.supply_point
        return BillingError(NO_CONTRACT, customer=named.customer_number, supply_point=place)
    if not contract:
        return BillingError(NO_OWNER)
    day = _paid_on(found, today)
    entered = Payment.objects.filter(
        customer=contract.customer_id,
        day__range=(day - ENTERED_WITHIN, day + ENTERED_WITHIN),
        amount=found.amount,
        source=Source.TRANSFER,
        sender="",
        reversal=None,
    ).first()
    return BillingError(MAY_BE_ENTERED, payment=entered) if entered else None


def _paid_on(found: Charge, today: date) -> date:
    return min(found.purpose.day, today) if found.purpose else differences.day_of(found, today)


def book(found: Charge, contract: Contract, today: date) -> None:
    """The customer must be locked. If its bill is lost too, it is credit for the next."""
    is_free = found.key and not CardCharge.objects.filter(key=found.key).exists()
    key = found.key if found.key and is_free else uuid4()
    named = invoices_named(found.purpose, contract) if found.purpose else []
    is_extra = named and not _owed_on(named)
    payment = Payment(
        customer_id=contract.customer_id,
        day=_paid_on(found, today),
        amount=found.amount,
        reference=f"card:{key}",
        source=Source.CARD,
        meant_for=named,
    )
    receive([payment], today)
    charge = CardCharge.objects.create(
        key=key,
        contract=contract,
        day=payment.day,
        amount=found.amount,
        status=CardCharge.Status.SUCCEEDED,
        card_reference=found.card_reference,
        was_sent=True,
        gateway_id=found.id,
        payment=payment,
    )
    if is_extra:
        report(contract.pk, Hold.Reason.PAYMENT, today, PAID_TWICE, charge=charge)


def _owed_on(invoices: Sequence[int]) -> int:
    return sum(balances(Invoice.objects.filter(pk__in=invoices)).values())
