from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.collecting.arrears.cut_offs import HEADINGS, approved_rows
from billing.management.as_of import AsOfCommand
from billing.toolkit.tables.writer import csv_lines


class Command(AsOfCommand):
    help = "List the cut-offs that a person has approved and that still stand."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--output", type=Path, help="a file, in place of standard output")

    def handle(self, *, date: date, output: Path | None, **options: Any) -> None:
        self.write_lines(csv_lines(HEADINGS, approved_rows(date)), output)
