"""What the formats share: how banks write days, accounts and amounts."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from django.utils.translation import gettext_noop as _

from billing.collecting.transfers.models import StatementLine
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, FileError, Problem
from billing.toolkit.tables.sheets import Cell
from billing.toolkit.wording import describe

REIWA_FROM = 2018
CUT_SHORT = _("The statement is cut short. Download it again.")
DAMAGED = _("This record is damaged.")
OUT_OF_PLACE = _("A record of this kind cannot stand here.")
WRONG_TOTALS = _("The totals here are not those of the records above.")

_whole_yen = cells.whole(-(10**14), 10**14)


@dataclass
class Contents:
    """A file as it was read, with its oldest line first."""

    layout: str
    lines: list[StatementLine]
    problems: list[Problem] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)  # headings


def words(cell: Cell) -> str:
    return cells.CONTROL.sub("", cells.plain(cell))


def yen(cell: Cell) -> int:
    """Read an amount. Bookkeepers write a minus as a triangle."""
    return _whole_yen(re.sub(r"^\s*[△▲]\s*", "-", cell) if isinstance(cell, str) else cell)


def bank_day(cell: Cell) -> date:
    """Read a day. Six digits are a year of Reiwa, a month and a day."""
    text = cells.plain(cell)
    if re.fullmatch("[0-9]{5,6}", text):  # a spreadsheet drops the leading zero
        with suppress(ValueError):
            return date(REIWA_FROM + int(text[:-4]), int(text[-4:-2]), int(text[-2:]))
        if len(text) == 6:
            raise CellError(_("'%(value)s' is no day of the Reiwa era."), value=text)
    return dates.day(cell)


def value_day(cell: Cell) -> date | None:
    return bank_day(cell) if cells.plain(cell).strip("0") else None


def account_in(cell: Cell) -> str:
    """Return the last seven digits of the last number."""
    numbers = re.findall("[0-9]+", cells.plain(cell))
    return numbers[-1][-7:].zfill(7) if numbers else ""


def in_record(number: int, cause: CellError) -> FileError:
    return FileError(_("Record %(number)s: %(cause)s"), number=number, cause=describe(cause))
