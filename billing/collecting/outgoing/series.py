"""Each kind of outgoing file: how its batches are made, written and taken back."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, Generic, TypeVar

from django.db.models import F, QuerySet
from django.utils.translation import gettext_noop as _

from billing.collecting.debits import requesting
from billing.collecting.debits.models import DebitBatch
from billing.collecting.debits.outdated import outdated_debits
from billing.collecting.partners import handover
from billing.collecting.partners.models import PartnerBatch
from billing.collecting.refunds import paying
from billing.collecting.refunds.models import RefundBatch
from billing.issuing.points import awarding
from billing.issuing.points.models import PointBatch
from billing.rules.basics.dates import next_banking_day
from billing.rules.errors import BillingError
from billing.toolkit.batch_files import BatchFile
from billing.toolkit.tables.writer import BYTE_ORDER_MARK, Value, csv_lines

B = TypeVar("B", bound=BatchFile)

INVOICES_LISTED = 20
BANK_DAYS_AHEAD = 60
# A Zengin header and then a data record, or our headings and then a row.
STARTS_A_BATCH = re.compile(
    rb"1[29]1.{117}\r?\n2|%breference,(customer|club)_number,.*\n." % BYTE_ORDER_MARK.encode()
)
START_BYTES = 1000


def holds_a_batch(start: bytes) -> bool:
    """Judged by the file, since a restored database knows nothing of later batches."""
    return bool(STARTS_A_BATCH.match(start))


def check_bank_day(day: date, today: date) -> None:
    """A bank's file holds no year, so the bank would not notice a wrong one."""
    if (day - today).days > BANK_DAYS_AHEAD:
        message = _("%(day)s is more than %(days)s days ahead. Check the year.")
        raise BillingError(message, day=day, days=BANK_DAYS_AHEAD)


class Series(ABC, Generic[B]):
    model: type[B]

    def __init__(self) -> None:
        self.warnings: list[BillingError] = []  # of what `make` left out

    def on_offer(self) -> QuerySet[B]:
        return self.model.on_offer()

    @abstractmethod
    def make(self, day: date) -> B | None:
        """A new batch of all that waits. None if nothing does."""

    @abstractmethod
    def content(self, batch: B) -> bytes: ...

    def blank(self, day: date) -> bytes | None:
        """The file that says that nothing waits. None if there is no such file."""
        return None

    def is_outdated(self, batch: B, day: date, today: date) -> bool:
        """If it would be wrong to send, when a file for `day` is wanted."""
        return False

    def withdraw(self, batch: B, today: date) -> None:
        """Let its rows wait for another batch."""
        raise NotImplementedError


class Debits(Series[DebitBatch]):
    model = DebitBatch

    def make(self, day: date) -> DebitBatch | None:
        done = requesting.request_debits(day)
        self.warnings = []
        if done.left_out:
            message = _(
                "%(count)s invoices were left out, as their contracts have "
                "no account that the bank can take: %(invoices)s"
            )
            listed = ", ".join(map(str, done.left_out[:INVOICES_LISTED]))
            self.warnings += [BillingError(message, count=len(done.left_out), invoices=listed)]
        return done.batch if done.count else None

    def content(self, batch: DebitBatch) -> bytes:
        return requesting.request_file(batch)

    def blank(self, day: date) -> bytes:
        return requesting.request_file(requesting.empty_batch(day))

    def is_outdated(self, batch: DebitBatch, day: date, today: date) -> bool:
        return _is_missed(batch.day, day, today) or outdated_debits().filter(batch=batch).exists()

    def withdraw(self, batch: DebitBatch, today: date) -> None:
        if not requesting.withdraw_batch(batch, today):
            raise BillingError(_("No debit in this request awaits its result."))


class Refunds(Series[RefundBatch]):
    model = RefundBatch

    def __init__(self, held: Iterable[Any] = ()) -> None:
        super().__init__()
        self.held = held  # the ids of refunds that must not go yet

    def make(self, day: date) -> RefundBatch | None:
        message = _("Refunds left out, as their corrections await approval: %(count)s.")
        count = paying.waiting().filter(pk__in=self.held).count()
        self.warnings = [BillingError(message, count=count)] if count else []
        return paying.next_batch(day, self.held)

    def content(self, batch: RefundBatch) -> bytes:
        return paying.transfer_file(batch)

    def is_outdated(self, batch: RefundBatch, day: date, today: date) -> bool:
        is_held = batch.transfers.filter(pk__in=self.held).exists()
        return is_held or _is_missed(batch.day, day, today)

    def withdraw(self, batch: RefundBatch, today: date) -> None:
        if not (stored := batch.locked()):
            raise BillingError(_("This file has been withdrawn already."))
        stored.delete()


class PartnerBills(Series[PartnerBatch]):
    model = PartnerBatch

    def __init__(self, bill: str) -> None:
        super().__init__()
        self.bill = bill

    def on_offer(self) -> QuerySet[PartnerBatch]:
        return super().on_offer().filter(bill=self.bill)

    def make(self, day: date) -> PartnerBatch | None:
        return handover.hand_over(self.bill, day)

    def content(self, batch: PartnerBatch) -> bytes:
        return _csv(handover.HEADINGS, handover.batch_rows(batch))

    def blank(self, day: date) -> bytes:
        return _csv(handover.HEADINGS, ())

    def is_outdated(self, batch: PartnerBatch, day: date, today: date) -> bool:
        return batch.items.filter(amount__gt=F("invoice__debt__left")).exists()

    def withdraw(self, batch: PartnerBatch, today: date) -> None:
        batch.items.all().delete()
        PartnerBatch.objects.filter(pk=batch.pk).delete()


class Points(Series[PointBatch]):
    model = PointBatch

    def make(self, day: date) -> PointBatch | None:
        return awarding.hand_over_points(day)

    def content(self, batch: PointBatch) -> bytes:
        return _csv(awarding.HEADINGS, awarding.batch_rows(batch))

    def blank(self, day: date) -> bytes:
        return _csv(awarding.HEADINGS, ())


def _is_missed(made_for: date, wanted: date, today: date) -> bool:
    return made_for < today and made_for != next_banking_day(wanted)


def _csv(headings: Sequence[str], rows: Iterable[Sequence[Value]]) -> bytes:
    return "".join(csv_lines(headings, rows)).encode()
