import json
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.management.base import BillingCommand, flag, output_file
from billing.office.books.reports import REPORTS
from billing.toolkit import clock
from billing.toolkit.tables import dates
from billing.toolkit.tables.writer import csv_lines, write_xlsx


class Command(BillingCommand):
    help = "Write one of the accountant's reports."

    def add_arguments(self, parser: CommandParser) -> None:
        day = flag(dates.day)
        parser.add_argument("name", choices=REPORTS)
        parser.add_argument("--since", type=day, default=date.min, help="posted from")
        parser.add_argument("--until", type=day, default=clock.today(), help="default: today")
        parser.add_argument("--format", choices=("csv", "json", "xlsx"), default="csv")
        parser.add_argument("--output", type=Path, help="a file, in place of standard output")

    def handle(
        self,
        *,
        name: str,
        since: date,
        until: date,
        format: str,
        output: Path | None,
        **options: Any,
    ) -> None:
        if since > until:
            raise CommandError(f"The range ends on {until}, before it starts.")
        if format == "xlsx" and output is None:
            raise CommandError("--format xlsx needs --output FILE.")
        made = REPORTS[name].make(since, until)
        columns = [*made.columns]
        if format == "csv":
            self.write_lines(csv_lines(columns, made.rows), output)
        elif format == "json":
            records = (dict(zip(columns, row, strict=True)) for row in made.rows)
            self.write_lines((f"{json.dumps(r, ensure_ascii=False)}\n" for r in records), output)
        elif output:
            with output_file(output) as file:
                write_xlsx(file, columns, made.rows)
