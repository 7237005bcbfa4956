import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.documents.explain import explain
from billing.management.base import BillingCommand, flag, input_file
from billing.management.editions import edition_from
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
        parser.add_argument(
            "--edition", type=Path, action="append", help="a TOML file to price with, not stored"
        )
        case = parser.add_argument_group("one case (as the columns of the same names)")
        for column in COLUMNS:
            case.add_argument(_flag_name(column.name), type=flag(column.parse))

    def handle(self, *, file: Path | None, format: str, base_rates: bool, **options: Any) -> None:
        given = {c.name: options[c.name] for c in COLUMNS if options[c.name] is not None}
        if file and given:
            raise CommandError("Give a file or one case as flags, not both.")
        self.book = PriceBook()
        self.book.try_out([edition_from(path, self.say) for path in options["edition"] or ()])
        prices = self._file(file, base_rates) if file else [self._case(given, base_rates)]
        # Held back on disk, so that a file with a bad row prints nothing.
        with TemporaryFile("w+", encoding="utf-8", newline="") as output:
            output.writelines(_lines(prices, format, self.book))
            output.seek(0)
            for line in output:
                self.stdout.write(line, ending="")

    def _case(self, given: dict[str, Any], base_rates: bool) -> Price:
        values = {column.name: column.default for column in COLUMNS} | given
        if missing := [_flag_name(name) for name, value in values.items() if value is REQUIRED]:
            raise CommandError(f"Give a file, or a case with {', '.join(missing)}.")
        try:
            return quote(self.book, values, at_base_rates=base_rates)
        except RowError as error:
            raise CommandError(f"{_flag_name(error.column)}: {error.cause}") from error

    def _file(self, path: Path, base_rates: bool) -> Iterator[Price]:
        bad_rows, progress = set(), self.progress("rows")

        def report(problem: Problem) -> None:
            bad_rows.add(problem.row)
            self.say(f"{path}: {problem}")

        with input_file(path) as file:
            table = Table(file, COLUMNS)
            for row in table.rows(report):
                try:
                    yield quote(self.book, row.values, at_base_rates=base_rates)
                except RowError as error:
                    report(table.problem(row.number, error.column, error.cause))
                progress(1)
        if bad_rows:
            raise CommandError(f"{path}: Bad rows: {len(bad_rows):,}. Nothing was priced.")


def _lines(prices: Iterable[Price], format: str, book: PriceBook) -> Iterator[str]:
    """Only a late price adds `late_charge`, so that other output keeps its columns."""
    if format == "text":
        return (f"{_in_words(price)}\n" for price in prices)
    if format == "json":
        return (f"{json.dumps(_record(price), default=str)}\n" for price in prices)
    editions = (each for plan in book.catalogue.plans for each in book.catalogue.editions(plan))
    fields = (*FIELDS, *["late_charge"] * any(each.late_price for each in editions))
    return csv_lines(fields, ([getattr(price, name) for name in fields] for price in prices))


def _record(price: Price) -> dict[str, Any]:
    late = {} if price.late_charge is None else {"late_charge": price.late_charge}
    return {name: getattr(price, name) for name in FIELDS} | late


def _in_words(price: Price) -> str:
    edition = price.edition
    lines = [f"{edition.plan} {edition.name}, edition of {edition.starts_on}"]
    for step in explain(price.steps):
        how = ", ".join(filter(None, (step.formula, step.rounding)))
        source = f"[{step.article}]" if step.article else ""
        lines.append(f"  {step.label:<30}{step.result:>18}   {how} {source}".rstrip())
    if price.late_charge is not None:
        lines.append(f"  {'Gas charge if paid late':<30}{price.late_charge:>14,} yen")
    return "\n".join(lines)
