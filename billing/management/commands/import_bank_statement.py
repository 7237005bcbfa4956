from collections.abc import Callable
from typing import IO, Any

from billing.collecting.transfers.importer import import_statement
from billing.management.as_of import AsOfCommand
from billing.management.importing import ImportCommand
from billing.toolkit.tables.errors import Problem
from billing.toolkit.tables.importing import Outcome


class Command(AsOfCommand, ImportCommand):
    help = "Import the transfers in a bank statement: Zengin type 01 or 03, or the bank's CSV."

    def take(
        self, file: IO[bytes], report: Callable[[Problem], object], options: dict[str, Any]
    ) -> Outcome:
        return import_statement(
            file,
            options["file"].name,
            options["date"],
            report,
            dry_run=options["dry_run"],
            skip_bad_rows=options["skip_bad_rows"],
        )
