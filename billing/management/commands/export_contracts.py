from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.management.base import BillingCommand, add_output_flags
from billing.office.books.lists import contract_list
from billing.toolkit import clock


class Command(BillingCommand):
    help = "List the running contracts as import_contracts reads them, without bank accounts."

    def add_arguments(self, parser: CommandParser) -> None:
        add_output_flags(parser, "csv")

    def handle(self, *, format: str, output: Path | None, **options: Any) -> None:
        self.write_listing(contract_list(clock.today()), format, output)
