"""What every import shares: all rows or none, dry runs, duplicates and counting."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import IO, Any, ClassVar

from django.db import transaction
from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.batches import Progress, batched, no_progress
from billing.toolkit.rehearsing import all_or_none
from billing.toolkit.tables.errors import CellError, Problem, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.reader import Row, Table
from billing.toolkit.tables.staging import Staging
from billing.toolkit.wording import describe

BATCH_ROWS = 900
Values = dict[str, Any]


class Importer(ABC):
    """One kind of file. For each batch of rows: `load`, then `take` each, then `save`."""

    columns: ClassVar[Sequence[Column]]
    layout: ClassVar[Sequence[str]] = ()  # the headings of a file that may come without them
    left_out: Collection[str] = ()  # the columns that this file does not have

    def open(self, file: IO[bytes]) -> Table:
        return Table(file, self.columns, self.layout)

    @abstractmethod
    def key(self, values: Values) -> str:
        """What makes two rows the same fact."""

    def position(self, values: Values) -> str:
        """Rows are taken in this order, then by key, whatever their order in the file."""
        return ""

    def lock(self, batches: Iterable[list[Values]]) -> None:  # noqa: B027
        """Take the locks that the whole file needs, before the first `load`."""

    @abstractmethod
    def load(self, batch: list[Values]) -> None:
        """Fetch what is stored about these rows."""

    @abstractmethod
    def take(self, values: Values) -> bool:
        """Keep a new row for saving, or raise RowError. Return False if it is stored already."""

    @abstractmethod
    def save(self) -> None:
        """Write the rows taken since `load`."""

    def remarks(self) -> list[BillingError]:
        """What the person importing should know, though no row was refused for it."""
        return []

    @cached_property
    def today(self) -> date:
        return clock.today()

    def require_come(self, values: Values, column: str = "date") -> None:
        """For a row that says what has happened."""
        try:
            clock.require_come(values[column], self.today)
        except clock.NotYetError as error:
            raise RowError(column, error) from error

    def require_as_stored(self, values: Values, stored: Mapping[str, object]) -> None:
        """An import adds facts, and overwrites none. A column that is left out says nothing."""
        for column, value in stored.items():
            if values[column] != value and column not in self.left_out:
                message = _(
                    "This conflicts with what is stored (%(stored)s). Change it in the admin."
                )
                shown = "-" if value in (None, "") else value
                raise RowError(column, CellError(message, stored=shown))


@dataclass
class Outcome:
    added: int = 0
    unchanged: int = 0
    bad_rows: int = 0
    stored: bool = False
    ignored_headings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


class Import:
    """One file on its way in. Only `finish` touches the database."""

    def __init__(
        self, importer: Importer, file: IO[bytes], report: Callable[[Problem], object]
    ) -> None:
        self.importer, self.report, self.table = importer, report, importer.open(file)
        importer.left_out = self.table.left_out
        self.outcome, self.staging = Outcome(ignored_headings=self.table.ignored), Staging()
        self._rows = self._last_bad_row = 0

    def close(self) -> None:
        self.staging.close()

    def read(self, on_read: Progress) -> None:
        self.staging.add(self._keyed_rows(on_read))
        for twins in self.staging.take_duplicates():
            conflicts = list(_conflicts(self.table, twins))
            self.outcome.unchanged += 0 if conflicts else len(twins) - 1
            for conflict in conflicts:
                self._refuse(conflict)

    def finish(self, on_checked: Progress, *, dry_run: bool, skip_bad_rows: bool) -> Outcome:
        importer, outcome = self.importer, self.outcome
        # A file that is refused already is still checked to its end, to list every bad row.
        dry_run = dry_run or bool(outcome.bad_rows and not skip_bad_rows)
        with all_or_none(dry_run=dry_run, rows=self._rows):
            importer.lock(batched(self.staging.values(), BATCH_ROWS))
            for batch in batched(self.staging.in_order(), BATCH_ROWS):
                self._take(batch)
                on_checked(len(batch))
            outcome.stored = not dry_run and (skip_bad_rows or not outcome.bad_rows)
            transaction.set_rollback(not outcome.stored)
        outcome.remarks = [describe(remark) for remark in importer.remarks()]
        return outcome

    def _keyed_rows(self, on_read: Progress) -> Iterator[tuple[str, str, Row]]:
        for row in self.table.rows(self._refuse):
            on_read(1)
            self._rows += 1
            yield self.importer.key(row.values), self.importer.position(row.values), row

    def _take(self, batch: list[Row]) -> None:
        importer, outcome = self.importer, self.outcome
        importer.load([row.values for row in batch])
        for row in batch:
            try:
                is_new = importer.take(row.values)
            except RowError as error:
                self._refuse(self.table.problem(row.number, error.column, error.cause))
            else:
                outcome.added += is_new
                outcome.unchanged += not is_new
        importer.save()

    def _refuse(self, problem: Problem) -> None:
        self.outcome.bad_rows += problem.row != self._last_bad_row
        self._last_bad_row = problem.row
        self.report(problem)


def import_table(
    importer: Importer,
    file: IO[bytes],
    report: Callable[[Problem], object],
    *,
    dry_run: bool = False,
    skip_bad_rows: bool = False,
    on_read: Progress = no_progress,
    on_checked: Progress = no_progress,
) -> Outcome:
    with closing(Import(importer, file, report)) as work:
        work.read(on_read)
        return work.finish(on_checked, dry_run=dry_run, skip_bad_rows=skip_bad_rows)


def _conflicts(table: Table, twins: list[Row]) -> Iterator[Problem]:
    """Blame every row of a disagreement, since nothing says which of them is right."""
    first = twins[0]
    odd_one = next((row for row in twins if row.values != first.values), None)
    if odd_one is None:
        return
    for row in twins:
        other = odd_one if row.values == first.values else first
        column = next(name for name, value in row.values.items() if value != other.values[name])
        cause = CellError(_("A duplicate in row %(row)s conflicts with this."), row=other.number)
        yield table.problem(row.number, column, cause)
