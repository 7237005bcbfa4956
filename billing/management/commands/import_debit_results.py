from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.collecting.debits.results import import_results
from billing.management.as_of import AsOfCommand
from billing.management.base import input_file


class Command(AsOfCommand):
    help = "Record the bank's answer to a Zengin request. Failed debits are billed by slip."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        super().add_arguments(parser)
        parser.add_argument("--dry-run", action="store_true", help="check it, but store nothing")

    def handle(self, *, file: Path, date: date, dry_run: bool, **options: Any) -> None:
        with input_file(file) as content:
            done = import_results(content, date, dry_run=dry_run)
        self.say(
            f"{file}: {done.paid:,} paid, for {done.amount:,} yen; {done.failed:,} failed; "
            f"{done.unchanged:,} unchanged.{' Dry run: nothing was stored.' if dry_run else ''}"
        )
        if done.ahead:
            self.say(f"Warning: {done.ahead:,} of these are for a debit day after {date}.")
