from collections.abc import Callable
from typing import IO, Any

from django.core.management.base import CommandParser

from billing.collecting.transfers.importer import import_statement
from billing.management.base import add_date_flag
from billing.management.importing import ImportCommand
from billing.toolkit.tables.errors import Problem
from billing.toolkit.tables.importing import Outcome


class Command(ImportCommand):
    help = "Import the transfers in a bank statement: Zengin type 01 or 03, or the bank's CSV."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        add_date_flag(parser)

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
