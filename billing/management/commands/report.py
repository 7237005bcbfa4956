from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.management.base import BillingCommand, add_output_flags, flag
from billing.office.books.reports import REPORTS
from billing.toolkit import clock
from billing.toolkit.tables import dates
from billing.toolkit.tables.listing import Listing


class Command(BillingCommand):
    help = "Write one of the accountant's reports."

    def add_arguments(self, parser: CommandParser) -> None:
        day = flag(dates.day)
        parser.add_argument("name", choices=REPORTS)
        parser.add_argument("--since", type=day, default=date.min, help="posted from")
        parser.add_argument("--until", type=day, default=clock.today(), help="default: today")
        add_output_flags(parser, "csv")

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
        made = REPORTS[name].make(since, until)
        records = (dict(zip(made.columns, row, strict=True)) for row in made.rows)
        self.write_listing(Listing([*made.columns], records), format, output)
