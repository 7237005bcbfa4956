"""Exports that open properly in Japanese Excel, where text stays text."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

Value = str | int | date | None

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
BYTE_ORDER_MARK = "\ufeff"  # without it, Japanese Excel reads the file as cp932
# What XML cannot hold is written as _xHHHH_, and so is the start of text that looks like that.
TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
XLSX_MAX_ROWS = 1_048_576
NO_DATE = datetime(2000, 1, 1, tzinfo=UTC)  # so that the same rows are always the same bytes


class _UndatedZip(ZipFile):
    def open(self, name: str | ZipInfo, *args: Any, **kwargs: Any) -> IO[bytes]:
        if isinstance(name, ZipInfo):
            name.date_time = NO_DATE.timetuple()[:6]
        return super().open(name, *args, **kwargs)


class _Echo:
    def write(self, line: str) -> str:
        return line


def csv_lines(headings: Sequence[str], rows: Iterable[Sequence[Value]]) -> Iterator[str]:
    writer = csv.writer(_Echo())
    yield BYTE_ORDER_MARK + writer.writerow(headings)
    for row in rows:
        yield writer.writerow(
            f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value
            for value in row
        )


def _escaped(value: Value) -> Any:
    if not isinstance(value, str):
        return value
    return TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)


def write_xlsx(file: IO[bytes], headings: Sequence[str], rows: Iterable[Sequence[Value]]) -> None:
    """Unlike CSV, this keeps the leading zeros of identifiers when Excel opens it."""
    import openpyxl  # slow to import
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter
    from openpyxl.writer.excel import ExcelWriter

    book = openpyxl.Workbook(write_only=True)

    def new_sheet() -> Any:
        sheet = book.create_sheet()
        sheet.freeze_panes = "A2"
        for column in range(1, len(headings) + 1):
            sheet.column_dimensions[get_column_letter(column)].width = 20  # or dates show as ####
        sheet.append(headings)
        return sheet

    sheet = new_sheet()
    for count, row in enumerate(rows, start=1):
        cells = [WriteOnlyCell(sheet, _escaped(value)) for value in row]
        for cell in cells:
            if isinstance(cell.value, str):
                cell.data_type, cell.number_format = "s", "@"
        sheet.append(cells)
        if count % (XLSX_MAX_ROWS - 1) == 0:
            sheet = new_sheet()
    book.properties.created = book.properties.modified = NO_DATE
    ExcelWriter(book, _UndatedZip(file, "w", ZIP_DEFLATED)).save()
