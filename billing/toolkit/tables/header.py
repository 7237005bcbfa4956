"""Finding the header row of a table, and the column that each heading means."""

import re
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Any

from django.utils.translation import gettext_noop as _

from billing.toolkit.tables import dates
from billing.toolkit.tables.cells import Choice, Parser, is_blank, keyword, tidy
from billing.toolkit.tables.errors import CellError, FileError
from billing.toolkit.tables.sheets import Cell, RawRow, Sheet
from billing.toolkit.wording import reads_japanese, spelled

HEADER_WITHIN_ROWS = 50
UNIT = r"(単位)?(円|¥|yen)?/?(m3|t|トン|mj|日)?"
# Only these may follow a heading in brackets. 指針(前回) is not the column 指針.
REMARK = re.compile(rf"[(\[【]({UNIT}|必須|任意|税込|西暦|[半全]角\w*|\d+桁|y+\W?m+\W?d*)[)\]】]$")
REQUIRED: Any = object()


@dataclass(frozen=True)
class Column:
    name: str
    parse: Parser[Any]
    headings: str = ""  # other names for it, the usual Japanese one first, separated by spaces
    default: Any = REQUIRED  # stands in for an empty cell
    always_present: bool = False  # cells may be empty, but the column must be there
    hints: str = ""  # words that betray it under an unknown heading, where ignoring it misbills

    @property
    def is_needed(self) -> bool:
        return self.default is REQUIRED or self.always_present

    def value_of(self, cell: Cell) -> Any:
        if not is_blank(cell):
            return self.parse(cell)
        if self.default is REQUIRED:
            raise CellError(_("This cell is empty."))
        return self.default

    def in_words(self, value: Any) -> Any:
        """A key, as the reader knows it."""
        if self.parse is dates.month and isinstance(value, date):
            return f"{value:%Y-%m}"
        if isinstance(self.parse, Choice) and reads_japanese() and isinstance(value, str):
            return self.parse.name_of(value)
        return spelled(self.name, value) if isinstance(value, str) else value

    def __str__(self) -> str:
        if not self.headings:
            return self.name
        usual = self.headings.split()[0]
        return usual if reads_japanese() else f"{self.name} ({usual})"


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: RawRow
    names: list[str | None]  # the column that each cell names, if any

    @property
    def known(self) -> set[str]:
        return {name for name in self.names if name}

    @property
    def ignored(self) -> list[str]:
        pairs = zip(self.row.cells, self.names, strict=True)
        return [tidy(cell) for cell, name in pairs if tidy(cell) and not name]


def find_header(
    sheets: Sequence[Sheet], columns: Sequence[Column], layout: Sequence[str] = ()
) -> Header:
    names = {keyword(h): c.name for c in columns for h in [c.name, *c.headings.split()]}
    needed = [column for column in columns if column.is_needed]
    headers = [header for sheet in sheets if (header := _likeliest_header(sheet, names))]
    complete = [h for h in headers if all(column.name in h.known for column in needed)]
    if len(complete) > 1:
        raise FileError(_("More than one sheet holds this table. Keep one in each file."))
    if not headers and layout:
        return Header(sheets[0], RawRow(0, list(layout)), [names.get(keyword(h)) for h in layout])
    if not headers:
        message = _("No header row was found. It needs the columns %(columns)s.")
        raise FileError(message, columns=", ".join(map(str, needed)))
    header = max(complete or headers, key=lambda header: len(header.known))
    _check(header, columns)
    return header


def _likeliest_header(sheet: Sheet, names: dict[str, str]) -> Header | None:
    candidates = (
        Header(sheet, raw, [names.get(heading_key(cell)) for cell in raw.cells])
        for raw in first_rows(sheet)
    )
    return max((h for h in candidates if h.known), key=lambda h: len(h.known), default=None)


def heading_key(cell: Cell) -> str:
    return REMARK.sub("", keyword(cell))


def first_rows(sheet: Sheet) -> list[RawRow]:
    """Return the rows among which a header may stand."""
    rows = list[RawRow]()
    # A wrong delimiter can fail here. Real damage is met again when the rows are read.
    with suppress(FileError), closing(sheet()) as raw_rows:
        rows.extend(islice(raw_rows, HEADER_WITHIN_ROWS))
    return rows


def _check(header: Header, columns: Sequence[Column]) -> None:
    absent = [column for column in columns if column.name not in header.known]
    if missing := [str(column) for column in absent if column.is_needed]:
        message = _("The header in row %(row)s lacks the columns %(columns)s.")
        raise FileError(message, row=header.row.number, columns=", ".join(missing))
    if twice := sorted(name for name in header.known if header.names.count(name) > 1):
        message = _("The header in row %(row)s has more than one column for %(columns)s.")
        raise FileError(message, row=header.row.number, columns=", ".join(twice))
    for column in absent:
        for heading in header.ignored:
            if any(hint in keyword(heading) for hint in column.hints.split()):
                message = _("Is '%(heading)s' the column %(column)s? Rename it, or remove it.")
                raise FileError(message, heading=heading, column=column)
