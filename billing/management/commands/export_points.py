from collections.abc import Iterator
from datetime import date
from typing import Any

from billing.issuing.points import awarding
from billing.issuing.points.models import PointBatch
from billing.management.exporting import BatchExportCommand
from billing.toolkit.tables.writer import Value


class Command(BatchExportCommand):
    help = "Award d points on all that is invoiced, and list those not yet handed over."
    model = PointBatch
    headings = awarding.HEADINGS

    def new_batch(self, day: date, options: dict[str, Any]) -> PointBatch | None:
        return awarding.hand_over_points(day)

    def rows(self, batch: PointBatch) -> Iterator[list[Value]]:
        return awarding.batch_rows(batch)
