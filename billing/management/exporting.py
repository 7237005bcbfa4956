"""Commands that hand a batch of rows to somebody else, once."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from django.core.management.base import CommandError, CommandParser
from django.db import transaction

from billing.management.base import BillingCommand, add_date_flag
from billing.toolkit.batch_files import BatchFile
from billing.toolkit.tables.writer import Value, csv_lines

M = TypeVar("M", bound=BatchFile)


class BatchExportCommand(BillingCommand):
    model: ClassVar[type[BatchFile]]
    headings: ClassVar[Sequence[str]]

    @abstractmethod
    def new_batch(self, day: date, options: dict[str, Any]) -> BatchFile | None:
        """None if nothing is waiting."""

    @abstractmethod
    def rows(self, batch: Any) -> Iterable[Sequence[Value]]: ...

    def earlier_batch(self, pk: int, options: dict[str, Any]) -> BatchFile:
        return stored_batch(self.model, pk)

    def add_arguments(self, parser: CommandParser) -> None:
        add_date_flag(parser)
        parser.add_argument("--output", type=Path, help="a file, in place of standard output")
        parser.add_argument("--batch", type=int, help="write this earlier batch again")

    def handle(self, *, date: date, output: Path | None, batch: int | None, **options: Any) -> None:
        with transaction.atomic():  # if the file can't be written, nothing was handed over
            found = (
                self.new_batch(date, options)
                if batch is None
                else self.earlier_batch(batch, options)
            )
            self.write_lines(csv_lines(self.headings, self.rows(found) if found else []), output)
            if found:
                found.note_download()
        self.say(f"Batch {found.pk}." if found else "Nothing is waiting, so the file has no rows.")


def stored_batch(model: type[M], pk: int) -> M:
    if found := model._default_manager.filter(pk=pk).first():
        return found
    raise CommandError(f"There is no batch {pk}.")
