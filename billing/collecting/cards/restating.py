"""Changing how much of a charge counts as paid, when its money goes back to the card or returns."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.cards.models import CardCharge
from billing.collecting.payments.adjusting import reverse
from billing.collecting.payments.references import payments_with
from billing.issuing.accounts.receiving import receive
from billing.receivables.payments.models import Payment, Reversal, Source
from billing.rules.errors import BillingError


def require_not_moved(charge: CardCharge) -> None:
    if Reversal.objects.filter(payment__card_charge=charge, is_requeued=True).exists():
        raise BillingError(_("Staff have moved this charge's payment to another customer."))


@transaction.atomic
def restate(charge: CardCharge, change: int, today: date, reason: str) -> None:
    """Replace its payment by one of `change` more, of the same day. Lock the customer first."""
    old = Payment.objects.get(card_charge=charge)
    reversal = Reversal.objects.filter(payment=old).first()
    require_not_moved(charge)
    amount = (0 if reversal else old.amount) + change
    if amount < 0:
        message = _("Only %(amount)s yen of this charge still counts as paid.")
        raise BillingError(message, amount=f"{amount - change:,}")
    if amount:  # first, so that no bill falls open in between
        new = Payment(
            customer_id=old.customer_id,
            day=old.day,
            posted_on=today,
            amount=amount,
            reference=old.reference,
            repeat=len(payments_with([old.reference])[old.reference]),
            source=Source.CARD,
            meant_for=old.meant_for,
        )
        receive([new], today)
        charge.update(payment=new)
    if not reversal:
        reverse(old, today, reason, is_forced=True)
