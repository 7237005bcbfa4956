"""The columns of a collection agent's return file."""

import re
from typing import Any

from django.utils.translation import gettext_noop as _

from billing.collecting.stores.models import SlipReceipt
from billing.invoicing.slips import barcode
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.sheets import Cell

# The order of a file that comes without a header row.
LAYOUT = [
    "種別",
    "収納日",
    "収納時刻",
    "バーコード情報",
    "ユーザー使用欄１",
    "ユーザー使用欄２",
    "印紙フラグ",
    "金額",
    "コンビニ本部コード",
    "コンビニ名",
    "コンビニ店舗コード",
    "振込日",
    "データ作成日",
]
KINDS = {
    SlipReceipt.Status.REPORTED.value: "01 速報 1 81 リアルデータ",
    SlipReceipt.Status.CONFIRMED.value: "02 確報 2 確定 12 郵便振替",
    SlipReceipt.Status.CANCELLED.value: "03 取消 3 速報取消",
}


class _Kind(cells.Choice[str]):
    """A status, or the agent's own word for a kind that we don't know."""

    def __call__(self, cell: Cell) -> str:
        try:
            return super().__call__(cell)
        except CellError:
            return f"種別 {cells.text(12)(cells.plain(cell)).lstrip('0')}"

    def name_of(self, value: Any) -> str:
        return super().name_of(value) or str(value)


def _barcode(cell: Cell) -> str:
    code = cells.code(cell).upper().removeprefix("EAN").replace("(91)", "91")
    if not barcode.is_valid(code):
        message = _("'%(value)s' is not a slip's 44 digits with the right check digit.")
        raise CellError(message, value=cells.tidy(cell))
    return code


def _time(cell: Cell) -> str:
    """HHMM. Seconds are dropped, since a spreadsheet may have dropped them from the other copy."""
    text = cells.plain(cell)
    if text.isdecimal():
        text = text.zfill(4 if len(text) <= 4 else 6)
    found = re.fullmatch(r"([01]?\d|2[0-3]):?([0-5]\d)(:?[0-5]\d)?", text)
    if not found:
        raise CellError(_("'%(value)s' is not a time of day."), value=cells.tidy(cell))
    return f"{found[1]:0>2}{found[2]}"


def _store_code(cell: Cell) -> str:
    return cells.text(12)(cells.code(cell)).lstrip("0")  # as a spreadsheet would leave it


COLUMNS = (
    Column("kind", _Kind(KINDS), "種別 データ種別"),
    Column("date", dates.day, "収納日 収納年月日"),
    Column("time", _time, "収納時刻 収納時分"),
    Column("barcode", _barcode, "バーコード情報 バーコード"),
    Column("amount", cells.whole(1, barcode.HIGHEST_AMOUNT), "金額 収納金額"),
    Column("chain", _store_code, "コンビニ本部コード 本部コード", default=""),
    Column("chain_name", cells.text(60), "コンビニ名", default=""),
    Column("store", _store_code, "コンビニ店舗コード 店舗コード", default=""),
)
