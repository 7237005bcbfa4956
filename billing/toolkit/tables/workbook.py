"""Excel workbooks, read a row at a time."""

import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

from django.utils.translation import gettext_noop as _
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.escape import unescape
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from billing.toolkit.tables import sheets
from billing.toolkit.tables.errors import FileError
from billing.toolkit.tables.sheets import RawRow, Sheet

NOT_CALCULATED = "#NOT-CALCULATED"

# These are about styles and extensions, which we don't read.
warnings.filterwarnings("ignore", module="openpyxl")


def workbook_sheets(file: IO[bytes]) -> list[Sheet]:
    with _explaining_damage():
        if (
            sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            > sheets.MAX_UNPACKED_BYTES
        ):
            message = _("The workbook unpacks to more than %(limit)s MB. Split it.")
            raise FileError(message, limit=sheets.MAX_UNPACKED_BYTES // 2**20)
        book = _open(file)
    return [partial(_rows, file, s) for s in book.worksheets if s.sheet_state == "visible"]


def _rows(file: IO[bytes], sheet: Any) -> Generator[RawRow, None, None]:
    # Asked for results only, openpyxl gives a formula that was never calculated as an empty
    # cell, and an empty reading means "absent". So read formulas, and fetch results as needed.
    results = _calculated_rows(file, sheet.title)
    with _explaining_damage():
        sheet.reset_dimensions()  # some programs record a wrong size
        for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
            if number > sheets.MAX_ROWS:
                raise sheets.too_many_rows()
            cells = list(row)
            if any(map(_is_formula, cells)):
                calculated = next(values for at, values in results if at == number)
                cells = [_result(cell) for cell in calculated]
                cells = [
                    NOT_CALCULATED if _is_formula(written) and result is None else result
                    for written, result in zip(row, cells, strict=True)
                ]
            yield RawRow(number, [_unescaped(cell) for cell in cells])


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        """As they are written. openpyxl half decodes them, so they could not be decoded once."""
        package: Any = self.package
        if part := package.find(SHARED_STRINGS):
            with self.archive.open(part.PartName[1:]) as source:
                for _event, node in iterparse(source):
                    if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                        text: Any = Text.from_tree(node)
                        self.shared_strings.append(text.content)
                        node.clear()


def _open(file: IO[bytes], *, data_only: bool = False) -> Any:
    reader: Any = _Reader(file, read_only=True, data_only=data_only)
    reader.read()
    return reader.wb


def _unescaped(cell: Any) -> Any:
    """A workbook writes some characters as _xHHHH_, and a rare kanji as two of those."""
    if not (isinstance(cell, str) and "_x" in cell):
        return cell
    return unescape(cell).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _is_formula(cell: object) -> bool:
    return isinstance(cell, ArrayFormula) or (isinstance(cell, str) and cell.startswith("="))


def _result(cell: Any) -> Any:
    is_empty_text = cell.value is None and cell.data_type == "str"
    return "" if is_empty_text else cell.value


def _calculated_rows(file: IO[bytes], title: str) -> Iterator[tuple[int, Any]]:
    sheet: Any = _open(file, data_only=True)[title]
    sheet.reset_dimensions()
    yield from enumerate(sheet.iter_rows(), start=1)


@contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, zlib or XML parsing raises
        message = _("The file is damaged or is not an xlsx workbook (%(cause)s).")
        raise FileError(message, cause=error) from error
