from typing import Any

from billing.collecting.outgoing.series import Points
from billing.management.exporting import BatchExportCommand


class Command(BatchExportCommand):
    help = "Award d points on all that is invoiced, and list those not yet handed over."

    def series(self, options: dict[str, Any]) -> Points:
        return Points()
