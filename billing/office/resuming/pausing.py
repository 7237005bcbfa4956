"""Making a database that has just been restored safe to use."""

import secrets
from datetime import UTC, datetime

from django.db import connection, transaction
from django.db.models import Max, Model
from django.utils import timezone

from billing.collecting.debits.models import DebitBatch
from billing.collecting.partners.models import PartnerBatch
from billing.collecting.refunds.models import RefundBatch
from billing.documents.delivery.models import Delivery
from billing.issuing.points.models import PointBatch
from billing.receivables.payments.models import PaymentRequest
from billing.toolkit.restores import Restore

BATCHES = (DebitBatch, RefundBatch, PartnerBatch, PointBatch)
# Others have seen these ids: a bank in a debit's reference, and mail servers in a Message-ID.
SEEN_OUTSIDE = (PaymentRequest, Delivery)
CLOCK_STARTS, IDS_A_SECOND, LEAST_LEAP = datetime(2026, 1, 1, tzinfo=UTC), 100, 10**8
SLIP_MARKS = range(1, 100)


@transaction.atomic
def pause(backup_made_at: datetime) -> None:
    now, used = timezone.now(), {*Restore.objects.values_list("slip_mark", flat=True)}
    mark = secrets.choice([each for each in SLIP_MARKS if each not in used] or SLIP_MARKS)
    Restore.objects.create(backup_made_at=backup_made_at, restored_at=now, slip_mark=mark)
    for batches in BATCHES:  # any of them may have gone out since
        batches.objects.filter(is_downloaded=False).update(is_begun=None)
    for model in SEEN_OUTSIDE:
        # By the clock, since the same backup may have been restored before.
        by_clock = int((now - CLOCK_STARTS).total_seconds() * IDS_A_SECOND)
        last = model.objects.aggregate(last=Max("pk", default=0))["last"]
        _number_from(model, max(by_clock, last + LEAST_LEAP))


def _number_from(model: type[Model], last: int) -> None:
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", [table, last])
        else:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, last])
