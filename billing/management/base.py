"""What the commands share. Data goes to standard output, everything else to standard error."""

import argparse
import gc
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any, TypeVar

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import OperationalError, connection
from django.utils import translation

from billing.apps import has_pending_migrations
from billing.contracts.keys import MissingKeyError, keys_in_hand
from billing.management.destinations import output_file, protect_standard_output
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.batches import Progress
from billing.toolkit.tables import dates
from billing.toolkit.tables.cells import Parser, whole
from billing.toolkit.tables.errors import CellError, FileError
from billing.toolkit.tables.listing import Listing
from billing.toolkit.tables.writer import csv_lines, write_xlsx

T = TypeVar("T")
PROGRESS_EVERY_SECONDS = 2


def flag(parse: Parser[T]) -> Callable[[str], T]:
    """Let a flag accept whatever a cell of its kind accepts."""

    def convert(text: str) -> T:
        try:
            return parse(text)
        except CellError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return convert


def add_date_flag(parser: CommandParser) -> None:
    parser.add_argument(
        "--date", type=flag(dates.day), default=clock.today(), help="default: today in Tokyo"
    )


def add_processes_flag(parser: CommandParser) -> None:
    parser.add_argument("--processes", type=flag(whole(1, 256)), help="default: one for each core")


def add_output_flags(parser: CommandParser, default: str) -> None:
    parser.add_argument("--format", choices=("json", "csv", "xlsx"), default=default)
    parser.add_argument("--output", type=Path, help="a file, in place of standard output")


@contextmanager
def input_file(path: Path) -> Iterator[IO[bytes]]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}.") from error
    with file:
        if not file.seekable():
            raise CommandError(f"{path}: A pipe cannot be read twice. Save it to a file.")
        try:
            yield file
        except FileError as error:
            raise CommandError(f"{path}: {error}") from error


class BillingCommand(BaseCommand):
    requires_system_checks: Any = []  # they load the whole site, which doubles start-up time
    needs_schema = True
    needs_keys = True
    needs_data = False  # then a wrong DATA_DIR is an error, not a new installation

    def run_from_argv(self, argv: list[str]) -> None:
        gc.freeze()  # the collector need not search the loaded modules during every batch
        super().run_from_argv(argv)

    def execute(self, *args: Any, **options: Any) -> Any:
        self.stderr.style_func = None  # progress is not an error, so don't paint it red
        try:
            with translation.override("en"):
                if self.needs_schema:
                    _prepare_database(may_be_new=not self.needs_data)
                with keys_in_hand() if self.needs_keys else nullcontext():
                    return super().execute(*args, **options)
        except (BillingError, MissingKeyError) as error:
            raise CommandError(str(error)) from error
        except OperationalError as error:
            raise CommandError(f"The database cannot be used: {error}") from error
        except BrokenPipeError:  # as in `export_invoices | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)

    def say(self, message: str) -> None:
        self.stderr.write(message)

    def write_lines(self, lines: Iterable[str], output: Path | None) -> None:
        if output is None:
            protect_standard_output(self.stdout)
            for line in lines:
                self.stdout.write(line, ending="")
            self.stdout.flush()  # so that a full disk is met here
        else:
            with output_file(output) as file:
                file.writelines(line.encode() for line in lines)

    def write_listing(self, listing: Listing, format: str, output: Path | None = None) -> None:
        if format == "json":
            self.write_lines(listing.json_lines, output)
        elif format == "csv":
            self.write_lines(csv_lines(listing.headings, listing.rows), output)
        elif output is None:
            raise CommandError("--format xlsx needs --output FILE.")
        else:
            with output_file(output) as file:
                write_xlsx(file, listing.headings, listing.rows)

    def progress(self, unit: str, total: int | None = None) -> Progress:
        """A counter that reports every few seconds, and so stays quiet during short work."""
        done, last_report = 0, time.monotonic()
        of_total = "" if total is None else f" of {total:,}"

        def advance(count: int) -> None:
            nonlocal done, last_report
            done += count
            if time.monotonic() - last_report >= PROGRESS_EVERY_SECONDS:
                last_report = time.monotonic()
                self.say(f"{done:,}{of_total} {unit}...")

        return advance


def _prepare_database(*, may_be_new: bool) -> None:
    """A new embedded database sets itself up. Any other is migrated only when asked."""
    if connection.vendor == "sqlite" and not connection.introspection.table_names():
        if not may_be_new:
            raise CommandError(f"{settings.DATA_DIR} holds no data. Check DATA_DIR.")
        call_command("migrate", verbosity=0, skip_checks=True)
    elif has_pending_migrations():
        raise CommandError("The database's schema is out of date. Run `migrate` first.")
