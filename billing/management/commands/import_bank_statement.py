from typing import Any

from django.core.management.base import CommandParser

from billing.collecting.transfers.importer import StatementImporter
from billing.management.base import add_date_flag
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import the transfers in a bank statement: Zengin type 01 or 03, or the bank's CSV."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        add_date_flag(parser)

    def new_importer(self, options: dict[str, Any]) -> StatementImporter:
        return StatementImporter(options["date"])
