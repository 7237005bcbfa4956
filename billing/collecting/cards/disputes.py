"""A cardholder's dispute of a charge. One that is lost takes the money back, until it is won."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.collecting.cards import differences
from billing.collecting.cards.gateway import Dispute, State
from billing.collecting.cards.models import CardCharge, CardDifference
from billing.collecting.cards.restating import restate
from billing.contracts.locking import lock_customers
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.rules.errors import BillingError
from billing.toolkit.deadlocks import retry_deadlocks

CHARGEBACK = "チャージバック"
OPENED = _("The cardholder disputes the charge %(charge)s. Answer it at Stripe.")
# Held items of format 2 have these words, which are translated when shown.
_(
    "The dispute of the charge %(charge)s is lost, for %(amount)s yen. "
    "Its payment could not be reversed, so check the account."
)
REVERSED = _("The dispute of the charge %(charge)s is lost. Its payment is reversed.")
PARTLY_LOST = _("The dispute of the charge %(charge)s is lost, so %(amount)s yen is owed again.")
WON_AFTER_ALL = _("The dispute of the charge %(charge)s is won after all. It counts as paid again.")
WON_TOO_LATE = _(
    "The dispute of the charge %(charge)s is won after all. "
    "If you took its money off the account, enter it again."
)
TOLD_BEFORE = _("Staff were told before that a dispute of this charge was lost. Check the account.")


@retry_deadlocks
@transaction.atomic
def take_disputes(disputes: Sequence[Dispute], today: date) -> None:
    """All those of one charge. Safe to repeat."""
    own = CardCharge.objects.filter(gateway_id=disputes[0].payment_id, payment__isnull=False)
    lock_customers(own.values_list("contract__customer", flat=True))
    lost = [each for each in disputes if each.state is State.FAILED]
    for each in disputes:
        if each.state is State.SUCCEEDED:
            differences.close(each.id, today)
    if not (charge := own.first()):
        for each in lost:
            differences.hold(
                CardDifference.Kind.DISPUTE, each, None, differences.no_charge(), today
            )
        return
    is_open = any(each.state is State.PENDING for each in disputes)
    state = State.PENDING if is_open else State.FAILED if lost else State.SUCCEEDED
    more = min(sum(each.amount for each in lost), charge.amount) - charge.lost_in_disputes
    if more > 0 and not differences.is_settled(lost[0]):
        _lose(charge, replace(lost[0], amount=more), today)
    elif more < 0 and not is_open:
        take_back(charge, more, today)
        _tell(charge, WON_AFTER_ALL, today)
    elif (charge.dispute, state) == (State.FAILED, State.SUCCEEDED):
        _tell(charge, WON_TOO_LATE, today)
    if state != charge.dispute:
        charge.update(dispute=state)
        if is_open:
            _tell(charge, OPENED, today)
        else:
            _close_reports(charge, today)


def take_back(charge: CardCharge, amount: int, today: date) -> None:
    restate(charge, -amount, today, CHARGEBACK)
    charge.update(lost_in_disputes=charge.lost_in_disputes + amount)


def _lose(charge: CardCharge, dispute: Dispute, today: date) -> None:
    if differences.waiting().filter(gateway_id=dispute.id).exists():
        return
    try:
        if charge.dispute == State.FAILED:  # so they may have booked it by hand
            raise BillingError(TOLD_BEFORE)
        take_back(charge, dispute.amount, today)
    except BillingError as error:
        charge.refresh_from_db()
        differences.hold(CardDifference.Kind.DISPUTE, dispute, charge.contract_id, error, today)
    else:
        message = REVERSED if charge.lost_in_disputes == charge.amount else PARTLY_LOST
        _tell(charge, message, today, amount=f"{dispute.amount:,}")


def _tell(charge: CardCharge, message: str, today: date, **values: object) -> None:
    report(charge.contract_id, Hold.Reason.PAYMENT, today, message, charge=charge, **values)


def _close_reports(charge: CardCharge, today: date) -> None:
    """Nothing is left to answer."""
    Hold.objects.filter(
        contract=charge.contract_id,
        template=OPENED,
        values__charge=str(charge),
        resolved_on=None,
    ).update(resolved_on=today)
