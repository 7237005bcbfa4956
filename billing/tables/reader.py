"""The one table reader behind every import: finds the header and parses the rows under it."""

import os
import re
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any, NamedTuple

from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError
from billing.tables import sheets
from billing.tables.cells import Parser, is_blank, keyword, plain, tidy
from billing.tables.errors import CellError, FileError, Problem
from billing.tables.sheets import Cell, RawRow, Sheet
from billing.tables.text import text_sheets

HEADER_WITHIN_ROWS = 50
ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
UNIT_IN_BRACKETS = re.compile(r"[(\[【][^()\[\]【】]*[)\]】]$")
TOTALS_LABEL = re.compile(
    r"\W*(合計|総合?計|小計|計|件数|以上|(grand|sub)?totals?|sum)(\W.*|\d+件?)?"
)
UNIT = re.compile(r"\W*(単位)?(円|¥)?/?(m3|t|トン|mj|日)?\W*")
REQUIRED: Any = object()


@dataclass(frozen=True)
class Column:
    name: str
    parse: Parser[Any]
    headings: str = ""  # other names for it, separated by spaces
    default: Any = REQUIRED  # stands in for an empty cell
    always_present: bool = False  # cells may be empty, but the column must be there

    @property
    def is_needed(self) -> bool:
        return self.default is REQUIRED or self.always_present


class Row(NamedTuple):
    number: int
    values: dict[str, Any]


@dataclass(frozen=True)
class _Header:
    sheet: Sheet
    row: RawRow
    names: list[str | None]  # the column that each cell names, if any

    @property
    def known(self) -> set[str]:
        return {name for name in self.names if name}


class Table:
    """A file whose header has been found. `FileError` says why, if it has none."""

    def __init__(self, file: IO[bytes], columns: Sequence[Column]) -> None:
        self._columns = columns
        self._names = {
            keyword(heading): column.name
            for column in columns
            for heading in [column.name, *column.headings.split()]
        }
        self._header = self._choose_header(file)
        self._positions = {name: at for at, name in enumerate(self._header.names) if name}

    @property
    def ignored_headings(self) -> list[str]:
        pairs = zip(self._header.row.cells, self._header.names, strict=True)
        return [tidy(cell) for cell, name in pairs if tidy(cell) and not name]

    def problem(self, row: int, column: str, cause: BillingError) -> Problem:
        """A problem that names the column as this file does."""
        if column in self._positions:
            column = tidy(self._header.row.cells[self._positions[column]])
        return Problem(row, column, cause)

    def rows(self, report: Callable[[Problem], object]) -> Generator[Row, None, None]:
        """Yield the good rows, and report every fault of the others."""
        with closing(self._header.sheet()) as raw_rows:
            for raw in islice(raw_rows, self._header.row.number, None):
                if all(map(is_blank, raw.cells)):
                    continue
                values, problems = self._parse(raw)
                if not problems:
                    yield Row(raw.number, values)
                elif not self._is_no_data(raw):
                    for problem in problems:
                        report(problem)

    def _parse(self, raw: RawRow) -> tuple[dict[str, Any], list[Problem]]:
        width, found = len(self._header.names), len(raw.cells)
        if any(map(tidy, raw.cells[width:])):
            cause = CellError(_("The row has more cells than the header. Look for a stray comma."))
            return {}, [Problem(raw.number, str(width + 1), cause)]
        if found < width and raw.ends_abruptly:
            cause = CellError(_("The file ends in the middle of this row."))
            return {}, [Problem(raw.number, str(found), cause)]
        values, problems = {}, []
        for column in self._columns:
            position = self._positions.get(column.name, found)
            cell = raw.cells[position] if position < found else None
            try:
                if not is_blank(cell):
                    values[column.name] = column.parse(cell)
                elif column.default is REQUIRED:
                    raise CellError(_("This cell is empty."))
                else:
                    values[column.name] = column.default
            except CellError as cause:
                problems.append(self.problem(raw.number, column.name, cause))
        return values, problems

    def _is_no_data(self, raw: RawRow) -> bool:
        """A totals row, a row of units, or the header again on a later page."""
        words = [keyword(cell) for cell in raw.cells if not is_blank(cell)]
        return bool(
            TOTALS_LABEL.fullmatch(words[0])
            or all(map(UNIT.fullmatch, words))
            or list(map(self._column_name, raw.cells)) == self._header.names
        )

    def _column_name(self, cell: Cell) -> str | None:
        without_unit = UNIT_IN_BRACKETS.sub("", plain(cell))
        return self._names.get(keyword(cell)) or self._names.get(keyword(without_unit))

    def _choose_header(self, file: IO[bytes]) -> _Header:
        needed = [column.name for column in self._columns if column.is_needed]
        headers = [header for sheet in _sheets(file) if (header := self._likeliest_header(sheet))]
        complete = [header for header in headers if header.known.issuperset(needed)]
        if len(complete) > 1:
            raise FileError(_("More than one sheet holds this table. Keep one in each file."))
        if not headers:
            message = _("No header row was found. It needs the columns %(columns)s.")
            raise FileError(message, columns=", ".join(needed))
        header = max(complete or headers, key=lambda header: len(header.known))
        if missing := [name for name in needed if name not in header.known]:
            message = _("The header in row %(row)s lacks the columns %(columns)s.")
            raise FileError(message, row=header.row.number, columns=", ".join(missing))
        if twice := sorted(name for name in header.known if header.names.count(name) > 1):
            message = _("The header in row %(row)s has more than one column for %(columns)s.")
            raise FileError(message, row=header.row.number, columns=", ".join(twice))
        return header

    def _likeliest_header(self, sheet: Sheet) -> _Header | None:
        candidates = []
        # A wrong delimiter can fail here. Real damage is met again when the rows are read.
        with suppress(FileError), closing(sheet()) as raw_rows:
            for raw in islice(raw_rows, HEADER_WITHIN_ROWS):
                header = _Header(sheet, raw, [self._column_name(cell) for cell in raw.cells])
                if header.known:
                    candidates.append(header)
        return max(candidates, key=lambda header: len(header.known), default=None)


def _sheets(file: IO[bytes]) -> list[Sheet]:
    size = file.seek(0, os.SEEK_END)
    if size > sheets.MAX_FILE_BYTES:
        message = _("The file is larger than %(limit)s MB. Split it.")
        raise FileError(message, limit=sheets.MAX_FILE_BYTES // 2**20)
    if not size:
        raise FileError(_("The file is empty."))
    file.seek(0)
    mark = file.read(4)
    if mark == OLD_EXCEL_MARK:
        raise FileError(_("This is an xls or password-protected workbook. Save it as plain xlsx."))
    if mark == ZIP_MARK:
        from billing.tables.workbook import workbook_sheets  # openpyxl is slow to import

        return workbook_sheets(file)
    return text_sheets(file)
