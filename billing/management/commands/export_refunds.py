from typing import Any

from django.db.models import Count, Sum

from billing.collecting.outgoing.series import Refunds
from billing.collecting.refunds.models import RefundBatch
from billing.management.exporting import BankExportCommand
from billing.office.control.refunds import refund_files


class Command(BankExportCommand):
    help = "Write the Zengin transfer file for the refunds that are in no file yet."
    nothing_waits = "No refund is waiting, so no file was written."

    def series(self, options: dict[str, Any]) -> Refunds:
        return refund_files()

    def summary(self, batch: RefundBatch) -> str:
        count, amount = batch.transfers.aggregate(Count("pk"), Sum("refund__amount")).values()
        return f"Batch {batch.pk}: {count:,} refunds on {batch.day}, for {amount:,} yen."
