from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, ClassVar

from django.core.management.base import CommandError, CommandParser

from billing.management.base import BillingCommand, input_file
from billing.toolkit.deadlocks import retry_deadlocks
from billing.toolkit.tables.errors import Problem
from billing.toolkit.tables.importing import Importer, Outcome, import_table


def _problems_file() -> IO[str]:
    return TemporaryFile("w+", encoding="utf-8", errors="surrogateescape", newline="\n")


class ImportCommand(BillingCommand):
    importer: ClassVar[type[Importer]]

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="CSV, TSV or xlsx")
        parser.add_argument("--dry-run", action="store_true", help="check it, but store nothing")
        parser.add_argument(
            "--skip-bad-rows", action="store_true", help="store the good rows even if some are bad"
        )

    def new_importer(self, options: dict[str, Any]) -> Importer:
        return self.importer()

    def take(
        self, file: IO[bytes], report: Callable[[Problem], object], options: dict[str, Any]
    ) -> Outcome:
        return import_table(
            self.new_importer(options),
            file,
            report,
            dry_run=options["dry_run"],
            skip_bad_rows=options["skip_bad_rows"],
            on_read=self.progress("rows read"),
            on_checked=self.progress("rows checked"),
        )

    def handle(self, **options: Any) -> None:
        file, dry_run, skip_bad_rows = options["file"], options["dry_run"], options["skip_bad_rows"]

        @retry_deadlocks
        def attempt(content: IO[bytes], problems: IO[str]) -> Outcome:
            content.seek(0)
            problems.seek(0)
            problems.truncate()
            return self.take(content, lambda each: print(f"{file}: {each}", file=problems), options)

        with input_file(file) as content, _problems_file() as problems:
            try:
                outcome = attempt(content, problems)
            finally:  # only the last attempt's are told
                problems.seek(0)
                for line in problems:
                    self.say(line)
        if outcome.ignored_headings:
            self.say(f"{file}: Ignored columns: {', '.join(outcome.ignored_headings)}")
        if outcome.bad_rows and not skip_bad_rows:
            raise CommandError(
                f"{file}: Bad rows: {outcome.bad_rows:,}. Nothing was stored. "
                "Fix them, or pass --skip-bad-rows."
            )
        summary = f"{file}: {outcome.added:,} added, {outcome.unchanged:,} unchanged"
        skipped = f", {outcome.bad_rows:,} skipped" if outcome.bad_rows else ""
        self.say(f"{summary}{skipped}.{' Dry run: nothing was stored.' if dry_run else ''}")
        for remark in outcome.remarks:
            self.say(f"{file}: {remark}")
