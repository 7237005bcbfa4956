"""What the text and workbook readers have in common."""

from collections.abc import Callable, Generator
from datetime import date
from typing import NamedTuple

from django.utils.translation import gettext_noop as _

from billing.toolkit.tables.errors import FileError

MAX_FILE_BYTES = 512 * 2**20
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_ROWS = 3_000_000

Cell = str | int | float | date | None


class RawRow(NamedTuple):
    number: int
    cells: list[Cell]
    is_text: bool = False  # a workbook leaves out empty cells at the end; a text file has them all
    ends_abruptly: bool = False  # the file ends on this row, with no line break


# One way to read the file from the top: a worksheet, or the text split at one delimiter.
Sheet = Callable[[], Generator[RawRow, None, None]]


def too_many_rows() -> FileError:
    return FileError(_("The file has more than %(limit)s rows. Split it."), limit=f"{MAX_ROWS:,}")
