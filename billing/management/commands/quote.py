import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.documents.explain import explain
from billing.management.base import BillingCommand, flag, input_file
from billing.rules.pricing import Price
from billing.tariffs.pricebook import PriceBook
from billing.tariffs.quotes import COLUMNS, quote
from billing.toolkit.tables.errors import Problem, RowError
from billing.toolkit.tables.header import REQUIRED
from billing.toolkit.tables.reader import Table
from billing.toolkit.tables.writer import csv_lines

FIELDS = ("table", "basic", "unit_rate", "volumetric", "discount", "charge", "tax")


def _flag_name(column: str) -> str:
    return "--" + column.replace("_", "-")


class Command(BillingCommand):
    help = "Price each row of a file, or one case given as flags."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", nargs="?", type=Path, help="CSV, TSV or xlsx")
        parser.add_argument("--format", choices=("text", "json", "csv"), default="text")
        parser.add_argument(
            "--base-rates", action="store_true", help="leave out fuel adjustment and subsidy"
        )
        case = parser.add_argument_group("one case (as the columns of the same names)")
        for column in COLUMNS:
            case.add_argument(_flag_name(column.name), type=flag(column.parse))

    def handle(self, *, file: Path | None, format: str, base_rates: bool, **options: Any) -> None:
        given = {c.name: options[c.name] for c in COLUMNS if options[c.name] is not None}
        if file and given:
            raise CommandError("Give a file or one case as flags, not both.")
        prices = self._file(file, base_rates) if file else [self._case(given, base_rates)]
        # Held back on disk, so that a file with a bad row prints nothing.
        with TemporaryFile("w+", encoding="utf-8", newline="") as output:
            output.writelines(_lines(prices, format))
            output.seek(0)
            for line in output:
                self.stdout.write(line, ending="")

    def _case(self, given: dict[str, Any], base_rates: bool) -> Price:
        values = {column.name: column.default for column in COLUMNS} | given
        if missing := [_flag_name(name) for name, value in values.items() if value is REQUIRED]:
            raise CommandError(f"Give a file, or a case with {', '.join(missing)}.")
        try:
            return quote(PriceBook(), values, at_base_rates=base_rates)
        except RowError as error:
            raise CommandError(f"{_flag_name(error.column)}: {error.cause}") from error

    def _file(self, path: Path, base_rates: bool) -> Iterator[Price]:
        book, bad_rows, progress = PriceBook(), set(), self.progress("rows")

        def report(problem: Problem) -> None:
            bad_rows.add(problem.row)
            self.say(f"{path}: {problem}")

        with input_file(path) as file:
            table = Table(file, COLUMNS)
            for row in table.rows(report):
                try:
                    yield quote(book, row.values, at_base_rates=base_rates)
                except RowError as error:
                    report(table.problem(row.number, error.column, error.cause))
                progress(1)
        if bad_rows:
            raise CommandError(f"{path}: Bad rows: {len(bad_rows):,}. Nothing was priced.")


def _lines(prices: Iterable[Price], format: str) -> Iterator[str]:
    if format == "text":
        return (f"{_in_words(price)}\n" for price in prices)
    records = ({name: getattr(price, name) for name in FIELDS} for price in prices)
    if format == "csv":
        return csv_lines(FIELDS, (list(record.values()) for record in records))
    return (f"{json.dumps(record, default=str)}\n" for record in records)


def _in_words(price: Price) -> str:
    edition = price.edition
    lines = [f"{edition.plan} {edition.name}, edition of {edition.starts_on}"]
    for step in explain(price.steps):
        how = ", ".join(filter(None, (step.formula, step.rounding)))
        source = f"[{step.article}]" if step.article else ""
        lines.append(f"  {step.label:<30}{step.result:>18}   {how} {source}".rstrip())
    return "\n".join(lines)
