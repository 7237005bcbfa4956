from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.management.base import BillingCommand, add_output_flags
from billing.office.books.lists import reading_list
from billing.toolkit import clock


class Command(BillingCommand):
    help = "List the meters to read, with their addresses and last readings."

    def add_arguments(self, parser: CommandParser) -> None:
        add_output_flags(parser, "csv")
        parser.add_argument("--district", help="default: all")

    def handle(self, *, format: str, output: Path | None, **options: Any) -> None:
        self.write_listing(reading_list(clock.today(), options["district"]), format, output)
