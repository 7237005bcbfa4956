"""Comparing all that the processor has done with our books, and booking or holding the rest."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

from django.db.models import Min
from django.utils import timezone

from billing.collecting.cards.charging import take_charge
from billing.collecting.cards.disputes import take_disputes
from billing.collecting.cards.gateway import Charge, Dispute, Repayment, State
from billing.collecting.cards.lost_charges import (
    LostCharges,
    is_booked,
    with_contract_entered_since,
)
from billing.collecting.cards.models import CardCharge, CardDifference, CardRefund
from billing.collecting.cards.processor import gateway
from billing.collecting.cards.refunds import take_refund
from billing.invoicing.models import Counter
from billing.rules.errors import BillingError
from billing.toolkit.batches import batched
from billing.toolkit.carrying_on import carrying_on
from billing.toolkit.restores import note_invoice_seen, unresumed

COMPARED_UP_TO = "cards compared"  # a counter, in seconds since 1970
OVERLAP = timedelta(hours=1)  # longer than a payment page lasts, or two clocks differ
FIRST_LOOKS_BACK = timedelta(days=35)
# These can still change after they were made, and are few.
REFUNDS_FAIL_WITHIN, DISPUTES_END_WITHIN = timedelta(days=60), timedelta(days=365)
BATCH_RECORDS = 500


class Comparison:
    """One failure does not stop the rest. `failures` then has each, and the next one goes back."""

    def __init__(self, today: date) -> None:
        self.today, self.failures = today, list[BillingError]()
        self._cards, self._lost = gateway(), LostCharges(today)

    def of_everything(self) -> None:
        """Only the charges since the last comparison are listed, so an idle day is three calls."""
        now, since = timezone.now(), _compared_up_to() - OVERLAP
        self._undecided_since = now
        with carrying_on(self.failures):
            self._take_charges(self._cards.charges(since))
            again = map(self._cards.charge_by_id, with_contract_entered_since())
            self._take_charges(filter(None, again))
        with carrying_on(self.failures):
            self._take_refunds(self._cards.refunds(min(since, now - REFUNDS_FAIL_WITHIN)))
        with carrying_on(self.failures):
            self._take_disputes(self._cards.disputes(min(since, now - DISPUTES_END_WITHIN)))
        up_to = since + OVERLAP if self.failures else self._undecided_since
        Counter.objects.update_or_create(
            name=COMPARED_UP_TO, defaults={"last": int(up_to.timestamp())}
        )

    def of_charge(self, payment_id: str) -> None:
        """Its refunds and disputes."""
        self._take_refunds(self._cards.refunds(payment_id))
        self._take_disputes(self._cards.disputes(payment_id))

    def _take_charges(self, charges: Iterable[Charge]) -> None:
        for batch in batched(charges, BATCH_RECORDS):
            own = CardCharge.objects.filter(gateway_id__in=[each.id for each in batch])
            booked = {*own.filter(payment__isnull=False).values_list("gateway_id", flat=True)}
            note_invoice_seen(max((c.purpose.last_invoice for c in batch if c.purpose), default=0))
            for found in batch:
                if found.state is State.PENDING:
                    self._undecided_since = min(self._undecided_since, found.made_at)
                elif found.state is State.SUCCEEDED and found.id not in booked:
                    with carrying_on(self.failures):
                        self._take_charge(found)

    def _take_charge(self, found: Charge) -> None:
        if not found.key:  # formats 1 and 2 put a payment page's key on the page alone
            found = replace(found, key=self._cards.key_of_page(found.id))
        take_charge(found, self._lost, self.today)

    def _know_charge(self, payment_id: str) -> None:
        """News of a refund or dispute can come before that of its charge."""
        if is_booked(payment_id) or CardDifference.objects.filter(payment_id=payment_id).exists():
            return
        if (found := self._cards.charge_by_id(payment_id)) and found.state is State.SUCCEEDED:
            self._take_charge(found)

    def _take_refunds(self, refunds: Iterable[Repayment]) -> None:
        for batch in batched(refunds, BATCH_RECORDS):
            own = CardRefund.objects.filter(gateway_id__in=[each.id for each in batch])
            stored = dict(own.values_list("gateway_id", "status"))
            for found in (each for each in batch if stored.get(each.id) != each.state):
                with carrying_on(self.failures):
                    self._know_charge(found.payment_id)
                    take_refund(found, self.today)

    def _take_disputes(self, disputes: Iterable[Dispute]) -> None:
        by_charge: dict[str, list[Dispute]] = defaultdict(list)
        for each in disputes:
            by_charge[each.payment_id].append(each)
        for payment_id, own in by_charge.items():
            with carrying_on(self.failures):
                self._know_charge(payment_id)
                if not _all_are_listed(own):
                    own = [*self._cards.disputes(payment_id)]
                take_disputes(own, self.today)


def _all_are_listed(disputes: list[Dispute]) -> bool:
    """False if an older dispute of the charge, which we lost, may be missing from the list."""
    lost = sum(each.amount for each in disputes if each.state is State.FAILED)
    own = CardCharge.objects.filter(gateway_id=disputes[0].payment_id)
    return not own.filter(lost_in_disputes__gt=lost).exists()


def _compared_up_to() -> datetime:
    if mark := Counter.objects.filter(name=COMPARED_UP_TO).first():
        return datetime.fromtimestamp(mark.last, UTC)
    # What the account took before our first charge is the old system's.
    now = timezone.now()
    first = CardCharge.objects.aggregate(day=Min("day"))["day"]
    began = datetime.combine(first, time(), timezone.get_current_timezone()) if first else now
    lost_from = unresumed().values_list("backup_made_at", flat=True)
    return min([max(began, now - FIRST_LOOKS_BACK), now, *lost_from])
