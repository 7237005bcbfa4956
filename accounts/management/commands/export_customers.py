from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from accounts.customer_list import customer_list
from billing.management.base import BillingCommand, add_output_flags
from billing.toolkit import clock


class Command(BillingCommand):
    help = "List the customers, with their contacts and whether they have a login."

    def add_arguments(self, parser: CommandParser) -> None:
        add_output_flags(parser, "csv")

    def handle(self, *, format: str, output: Path | None, **options: Any) -> None:
        self.write_listing(customer_list(clock.today()), format, output)
