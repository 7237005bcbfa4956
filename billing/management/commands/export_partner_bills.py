from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.collecting.outgoing.series import PartnerBills
from billing.collecting.partners.models import PartnerBatch
from billing.management.exporting import BatchExportCommand


class Command(BatchExportCommand):
    help = "List the new amounts to collect with the mobile bill or the electricity bill."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("bill", choices=PartnerBatch.Bill.values)
        super().add_arguments(parser)

    def series(self, options: dict[str, Any]) -> PartnerBills:
        return PartnerBills(options["bill"])

    def export(self, earlier: Any, options: dict[str, Any]) -> None:
        if earlier and earlier.bill != options["bill"]:
            raise CommandError(f"Batch {earlier.pk} is for the {earlier.bill} bill.")
        super().export(earlier, options)
