from collections.abc import Iterator
from datetime import date
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.collecting.partners import handover
from billing.collecting.partners.models import PartnerBatch
from billing.management.exporting import BatchExportCommand, stored_batch
from billing.toolkit.tables.writer import Value


class Command(BatchExportCommand):
    help = "List the new amounts to collect with the mobile bill or the electricity bill."
    model = PartnerBatch
    headings = handover.HEADINGS

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("bill", choices=PartnerBatch.Bill.values)
        super().add_arguments(parser)

    def new_batch(self, day: date, options: dict[str, Any]) -> PartnerBatch | None:
        return handover.hand_over(options["bill"], day)

    def earlier_batch(self, pk: int, options: dict[str, Any]) -> PartnerBatch:
        batch = stored_batch(PartnerBatch, pk)
        if batch.bill != options["bill"]:
            raise CommandError(f"Batch {pk} is for the {batch.bill} bill.")
        return batch

    def rows(self, batch: PartnerBatch) -> Iterator[list[Value]]:
        return handover.batch_rows(batch)
