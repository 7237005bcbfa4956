import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db.models import QuerySet

from billing.invoicing.models import Invoice
from billing.management.base import BillingCommand, flag, output_file
from billing.office.books.export import HEADINGS, invoice_records, invoice_rows
from billing.toolkit.tables import dates
from billing.toolkit.tables.writer import csv_lines, write_xlsx


class Command(BillingCommand):
    help = "List invoices and corrections in order of number."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--format", choices=("json", "csv", "xlsx"), default="json")
        parser.add_argument("--since", type=flag(dates.day), default=date.min, help="issued from")
        parser.add_argument("--until", type=flag(dates.day), default=date.max, help="issued up to")
        parser.add_argument("--output", type=Path, help="a file, in place of standard output")

    def handle(
        self, *, format: str, since: date, until: date, output: Path | None, **options: Any
    ) -> None:
        invoices = Invoice.objects.filter(issued_on__range=(since, until))
        if format != "xlsx":
            self.write_lines(_lines(invoices, format), output)
        elif output is None:
            raise CommandError("--format xlsx needs --output FILE.")
        else:
            with output_file(output) as file:
                write_xlsx(file, HEADINGS, invoice_rows(invoices))


def _lines(invoices: QuerySet[Invoice], format: str) -> Iterator[str]:
    if format == "csv":
        return csv_lines(HEADINGS, invoice_rows(invoices))
    return (
        f"{json.dumps(r, ensure_ascii=False, default=str)}\n" for r in invoice_records(invoices)
    )
