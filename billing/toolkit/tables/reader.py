"""The one table reader behind every import."""

import os
import re
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import lru_cache
from itertools import islice
from typing import IO, Any, NamedTuple

from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError
from billing.toolkit.tables import sheets
from billing.toolkit.tables.cells import is_blank, keyword, tidy
from billing.toolkit.tables.errors import CellError, FileError, Problem
from billing.toolkit.tables.header import UNIT, Column, Header, find_header
from billing.toolkit.tables.sheets import RawRow, Sheet
from billing.toolkit.tables.text import text_sheets
from billing.toolkit.wording import reads_japanese

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
TOTALS_LABEL = re.compile(
    r"\W*(\d+月分?)?((合|総合?|小)?計(金?額|件数)?|件数|以上|(grand|sub)?totals?|sum)(\W.*|\d+件?)?"
)
UNIT_CELL = re.compile(rf"\W*{UNIT}\W*")
FOOTNOTE_MARKS = ("※", "注", "（注", "(注")
SPLIT_AT_THOUSANDS = re.compile(r"\t\D?[1-9]\d{0,2}\t\d{3}(?!\d)")


class Row(NamedTuple):
    number: int
    values: dict[str, Any]


class Table:
    """A file whose header has been found. `FileError` says why, if it has none."""

    def __init__(
        self, file: IO[bytes] | Header, columns: Sequence[Column], layout: Sequence[str] = ()
    ) -> None:
        self.header = (
            file if isinstance(file, Header) else find_header(sheets_of(file), columns, layout)
        )
        self.ignored = [heading for heading in self.header.ignored if heading not in layout]
        self.left_out = {column.name for column in columns} - self.header.known
        self._positions = {name: at for at, name in enumerate(self.header.names) if name}
        self._needed_width = 1 + max(self._positions[c.name] for c in columns if c.is_needed)
        self._columns = {column.name: column for column in columns}
        self._defaults = {column.name: column.default for column in columns}
        # Dates and choices repeat down a file, and parsing is most of the cost of reading it.
        self._parsers = [
            (c.name, self._positions[c.name], lru_cache(16_384, typed=True)(c.value_of))
            for c in columns
            if c.name in self._positions
        ]

    def problem(self, row: int, column: str, cause: BillingError) -> Problem:
        """A problem that names the column as this file does."""
        if column in self._positions:
            column = tidy(self.header.row.cells[self._positions[column]])
        elif column in self._columns and reads_japanese():
            column = str(self._columns[column])
        return Problem(row, column, cause)

    def rows(self, report: Callable[[Problem], object]) -> Generator[Row, None, None]:
        """Yield the good rows, and report every fault of the others."""
        with closing(self.header.sheet()) as raw_rows:
            for raw in islice(raw_rows, self.header.row.number, None):
                if all(map(is_blank, raw.cells)):
                    continue
                misshapen = self._wrong_shape(raw)
                values, problems = ({}, [misshapen]) if misshapen else self._parse(raw)
                if not problems:
                    yield Row(raw.number, values)
                elif not self._is_no_data(raw):
                    for problem in problems:
                        report(problem)

    def _wrong_shape(self, raw: RawRow) -> Problem | None:
        """Cells that are lost or shifted would otherwise pass for other values."""
        width, found = len(self.header.names), len(raw.cells)
        if found > width and (
            any(map(tidy, raw.cells[width:]))
            or (raw.is_text and SPLIT_AT_THOUSANDS.search("\t".join(["", *map(tidy, raw.cells)])))
        ):
            cause = CellError(_("The row has more cells than the header. Look for a stray comma."))
            return Problem(raw.number, str(width + 1), cause)
        if raw.is_text and found < (width if raw.ends_abruptly else self._needed_width):
            cause = CellError(_("The row ends here, before the header does."))
            return Problem(raw.number, str(found), cause)
        return None

    def _parse(self, raw: RawRow) -> tuple[dict[str, Any], list[Problem]]:
        values, problems, cells = self._defaults.copy(), [], raw.cells
        for name, position, parse in self._parsers:
            try:
                values[name] = parse(cells[position] if position < len(cells) else None)
            except CellError as cause:
                problems.append(self.problem(raw.number, name, cause))
        return values, problems

    def _is_no_data(self, raw: RawRow) -> bool:
        """Totals, units, a footnote, or the header again on a later page."""
        texts = [tidy(cell) for cell in raw.cells if not is_blank(cell)]
        words = [keyword(text) for text in texts]
        label = words[1] if words[1:] and re.fullmatch(r"\d+件", words[0]) else words[0]
        return bool(
            TOTALS_LABEL.fullmatch(label)
            or all(map(UNIT_CELL.fullmatch, words))
            or (len(texts) == 1 and texts[0].startswith(FOOTNOTE_MARKS))
            or raw.cells == self.header.row.cells
        )


def check_size(file: IO[bytes], limit: int) -> None:
    """Refuse a file that is empty or too large, and otherwise go back to its start."""
    size = file.seek(0, os.SEEK_END)
    if size > limit:
        message = _("The file is larger than %(limit)s MB. Split it.")
        raise FileError(message, limit=limit // 2**20)
    if not size:
        raise FileError(_("The file is empty."))
    file.seek(0)


def sheets_of(file: IO[bytes]) -> list[Sheet]:
    check_size(file, sheets.MAX_FILE_BYTES)
    mark = file.read(4)
    if mark == OLD_EXCEL_MARK:
        raise FileError(_("This is an xls or password-protected workbook. Save it as plain xlsx."))
    if mark == ZIP_MARK:
        from billing.toolkit.tables.workbook import workbook_sheets  # openpyxl is slow to import

        return workbook_sheets(file)
    return text_sheets(file)
