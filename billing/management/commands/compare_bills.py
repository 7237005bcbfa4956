from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.issuing.run.parallel import Comparison, Difference
from billing.management.base import BillingCommand, add_date_flag, input_file
from billing.toolkit.tables.importing import import_table
from billing.toolkit.tables.listing import Listing


class Command(BillingCommand):
    help = "Compare the old system's gas charges with ours, and fail if any differs."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="CSV, TSV or xlsx")
        add_date_flag(parser)
        parser.add_argument("--format", choices=("json", "csv"), default="csv")

    def handle(self, *, file: Path, date: date, format: str, **options: Any) -> None:
        comparison = Comparison(date)
        with input_file(file) as content:
            outcome = import_table(
                comparison,
                content,
                lambda problem: self.say(f"{file}: {problem}"),
                dry_run=True,
                on_checked=self.progress("rows compared"),
            )
        if outcome.bad_rows:
            raise CommandError(f"{file}: Bad rows: {outcome.bad_rows:,}. Fix them first.")
        if not outcome.added:
            raise CommandError(f"{file}: The file has no rows to compare.")
        found = comparison.differences
        self.write_listing(Listing(Difference._fields, map(Difference._asdict, found)), format)
        self.say(
            f"Compared: {outcome.added:,}. "
            f"Periods of ours that the file leaves out: {len(comparison.not_in_the_file()):,}."
        )
        if found:
            raise CommandError(f"Differences: {len(found):,}.")
