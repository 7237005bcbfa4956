"""A cardholder's dispute of a charge. One that is lost takes the payment back."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.gateway import Dispute, State
from billing.collecting.cards.models import CardCharge
from billing.collecting.payments.adjusting import reverse
from billing.contracts.models import lock_customers
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.rules.errors import BillingError

OPENED = _("The cardholder disputes the charge %(charge)s. Answer it at Stripe.")
# Format 1's held items have these words, which are translated when shown.
_(
    "The cardholder disputes the charge %(charge)s. "
    "Answer it at Stripe, and reverse the payment if it is lost."
)
REVERSED = _("The dispute of the charge %(charge)s is lost. Its payment is reversed.")
LOST = _(
    "The dispute of the charge %(charge)s is lost, for %(amount)s yen. "
    "Its payment could not be reversed, so check the account."
)


@transaction.atomic
def take_dispute(dispute: Dispute, day: date) -> None:
    """Safe to repeat: each state is acted on once."""
    charges = CardCharge.objects.filter(gateway_id=dispute.payment_id).exclude(
        dispute=dispute.state
    )
    lock_customers(charges.values_list("contract__customer", flat=True))
    for charge in charges.all():
        charge.update(dispute=dispute.state)
        if dispute.state is not State.SUCCEEDED:
            message = OPENED if dispute.state is State.PENDING else _lose(charge, dispute, day)
            values = {"charge": charge, "amount": f"{dispute.amount:,}"}
            report(charge.contract_id, Hold.Reason.PAYMENT, day, message, **values)


def _lose(charge: CardCharge, dispute: Dispute, day: date) -> str:
    if not charge.payment or dispute.amount != charge.amount:
        return LOST
    try:
        reverse(charge.payment, day, "チャージバック")
    except BillingError:
        return LOST
    return REVERSED
