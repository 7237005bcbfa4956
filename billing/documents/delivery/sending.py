"""Sending claimed mail over one connection, and deciding what each failure means."""

from collections import Counter
from contextlib import suppress
from typing import Any

from django.core.mail import get_connection
from django.db import transaction
from django.utils import timezone

from billing.contracts.company.models import Company
from billing.documents.delivery import bounces, outbox, stops
from billing.documents.delivery.envelopes import Envelopes
from billing.documents.delivery.mail import compose
from billing.documents.delivery.models import Delivery, MailStop
from billing.documents.delivery.replies import Failure, Fault, judge
from billing.documents.delivery.services import MOST_ATTACHMENTS


class Sender:
    def __init__(self, company: Company, stop: MailStop | None) -> None:
        self.outcomes, self.has_stopped = Counter[str](), False
        self._company, self._stop = company, stop
        self._connection: Any = None
        self._run: list[Delivery] = []  # what has failed since a mail last went
        self._marked: list[str] = []  # the addresses that this run has marked

    def send(self, delivery: Delivery, envelopes: Envelopes) -> None:
        """It is recorded at once, so that a crash repeats one mail at most."""
        try:
            self._transmit(delivery, envelopes)
        except Exception as error:  # whatever the cause, it is recorded
            self.close()
            self._failed(delivery, judge(error))
            self.outcomes["failed"] += 1
        else:
            self._done(delivery)
            self.outcomes[str(delivery.status)] += 1

    def close(self) -> None:
        if self._connection:
            with suppress(OSError):
                self._connection.close()

    def _transmit(self, delivery: Delivery, envelopes: Envelopes) -> None:
        if not delivery.address:
            envelopes.attachments(delivery)  # its PDFs are stored all the same
            return
        self._connection = self._connection or get_connection()
        most = MOST_ATTACHMENTS.get(getattr(self._connection, "esp_name", ""))
        mail = compose(delivery, envelopes.attachments(delivery, most), self._company)
        self._connection.open()
        self._connection.send_messages([mail])

    def _done(self, delivery: Delivery) -> None:
        customer = delivery.customer
        if customer and customer.mail_bounces:
            if customer.bounce_reported_at:  # that service takes any mail, and may then drop it
                outbox.post_too(delivery)
            else:
                bounces.clear([customer.email])
        outbox.record_done(delivery, delivery.address, timezone.now())
        if delivery.address:
            self._run, self._marked = [], []
            if self._stop:
                stops.lift(self._stop)
                self._stop = None

    @transaction.atomic
    def _failed(self, delivery: Delivery, failure: Failure) -> None:
        now, address = timezone.now(), delivery.address
        is_marked = bool(delivery.customer and delivery.customer.mail_bounces)
        stop = stops.current()
        if failure.fault is Fault.ADDRESS:
            # The server may be saying it of everyone. Said again after others went, it stands.
            is_in_doubt = stop.blames_addresses if stop else not delivery.attempts
            is_suspect = is_in_doubt and not is_marked
            if not is_marked:
                bounces.mark(address)
        else:
            # One that failed while the others went has a fault of its own.
            is_suspect = not failure.is_final and bool(stop or not delivery.failing_since)
        delivery.attempts += 1
        if stop:
            delivery.failing_since = None
        outbox.put_back(delivery, failure.cause, now, for_good=failure.is_final)
        if is_suspect:
            self._run.append(delivery)
            self._marked += [address] if failure.fault is Fault.ADDRESS else []
        addresses = {each.address or each.pk for each in self._run}
        self.has_stopped = failure.fault is Fault.SERVER or len(addresses) >= stops.RUN
        if self.has_stopped or (stop and is_suspect):
            bounces.clear(self._marked)
            self._stop = stops.stop(failure, self._run, now + stops.PAUSE)
