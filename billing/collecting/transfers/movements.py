"""A line of a bank statement, whatever the file's format."""

import re
from datetime import date
from typing import NamedTuple

from django.utils.translation import gettext_noop as _

from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError
from billing.toolkit.tables.sheets import Cell

REIWA_FROM = 2018


class Movement(NamedTuple):
    row: int
    account: str  # ours. Empty if the file does not say
    day: date
    amount: int  # negative going out
    payer: str
    notes: str = ""  # the payer's code and own text
    remark: str = ""  # the bank's word for it
    is_cancellation: bool = False


def bank_day(cell: Cell) -> date:
    """Six digits are a year of Reiwa, a month and a day."""
    if not re.fullmatch("[0-9]{6}", text := cells.plain(cell)):
        return dates.day(cell)
    try:
        return date(REIWA_FROM + int(text[:2]), int(text[2:4]), int(text[4:]))
    except ValueError:
        raise CellError(_("'%(value)s' is no day of the Reiwa era."), value=text) from None


def account_in(text: Cell) -> str:
    """The last seven digits of the last number."""
    numbers = re.findall("[0-9]+", cells.plain(text))
    return numbers[-1][-7:].zfill(7) if numbers else ""
