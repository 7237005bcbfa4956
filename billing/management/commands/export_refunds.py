from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.db import transaction
from django.db.models import Count, Sum

from billing.collecting.refunds.models import RefundBatch
from billing.collecting.refunds.paying import next_batch, transfer_file
from billing.management.base import BillingCommand, add_date_flag, output_file
from billing.management.exporting import stored_batch


class Command(BillingCommand):
    help = "Write the Zengin transfer file for the refunds that are in no file yet."

    def add_arguments(self, parser: CommandParser) -> None:
        add_date_flag(parser)
        parser.add_argument("--output", type=Path, required=True)
        parser.add_argument("--batch", type=int, help="write this earlier file again")

    @transaction.atomic  # if the file can't be written, its refunds still wait
    def handle(self, *, date: date, output: Path, batch: int | None, **options: Any) -> None:
        found = next_batch(date) if batch is None else stored_batch(RefundBatch, batch)
        if found is None:
            self.say("No refund is waiting, so no file was written.")
            return
        with output_file(output) as file:
            file.write(transfer_file(found))
        found.note_download()
        count, amount = found.transfers.aggregate(Count("pk"), Sum("refund__amount")).values()
        self.say(f"Batch {found.pk}: {count:,} refunds on {found.day}, for {amount:,} yen.")
