"""Which column of a download is which: by headings that we know, or as a clerk has said."""

import hashlib
from collections.abc import Iterable, Sequence
from itertools import pairwise

from django.utils.translation import gettext_noop as _

from billing.collecting.transfers.formats import fields
from billing.collecting.transfers.formats.fields import words, yen
from billing.collecting.transfers.models import StatementLayout
from billing.rules.errors import BillingError
from billing.toolkit.tables import cells
from billing.toolkit.tables.errors import CellError, FileError
from billing.toolkit.tables.header import Column, Header, first_rows, heading_key
from billing.toolkit.tables.sheets import Cell, RawRow, Sheet
from billing.toolkit.wording import describe

EXAMPLE_ROWS, MOST_COLUMNS = 3, 60
PAID_IN = "入金金額 入金 入金額 受入金額 お預り金額 預かり金額 お預かり金額 お預入れ お預入金額"
PAID_OUT = "出金金額 出金 出金額 払出金額 お支払金額 支払い金額 お支払い金額 お引出し お引出金額"
DETAILS = "摘要内容 入出金先内容 入出金内容 内容 お取引内容 お取り扱い内容 お取扱内容"
COLUMNS = (
    Column("date", fields.bank_day, "取引日 勘定日 日付 お取引日 年月日 年月日(和暦) 取扱日付"),
    Column("year", cells.whole(2000, 2999), "操作日(年)"),
    Column("month", cells.whole(1, 12), "操作日(月)"),
    Column("day", cells.whole(1, 31), "操作日"),
    Column("value_day", fields.value_day, "起算日 (起算日) 預入・払出日", default=None),
    Column("in", yen, PAID_IN, default=0),
    Column("out", yen, PAID_OUT, default=0),
    Column("signed", yen, "入出金", default=0),
    Column("amount", yen, "取引金額 金額", default=0),
    Column("direction", words, "入払区分 入出金区分", default=""),
    Column("balance", yen, "残高 取引後残高 現在(貸付)高 差引残高", default=None),
    Column("account", fields.account_in, "照会口座 口座番号", default=""),
    Column(
        "number", words, "照会番号 番号 明細通番 入出金明細ID 受入明細番号 取引順番号", default=""
    ),
    Column("payer", words, "振込依頼人名 送金人名等 詳細2 依頼人名", default=""),
    Column("details", words, DETAILS, default=""),
    Column("remark", words, "摘要", default=""),
    Column("kind", words, "取引内容 詳細1 振替文言", default=""),
    Column("code", words, "振込依頼人番号 振込依頼人コード", default=""),
    Column("text", words, "EDI情報 EDI情報等", default=""),
    Column("means", words, "取引区分", default=""),
    Column("state", words, "明細区分", default=""),
)
ROLES = {heading_key(h): c.name for c in COLUMNS for h in (c.name, *c.headings.split())}
NAMING_THE_PAYER = ("payer", "details", "remark", "kind")  # the first that is filled in does


class UnknownLayoutError(FileError):
    """A download whose columns a clerk must name. `layout` is for them to fill in."""

    def __init__(self, header: Header, cause: BillingError) -> None:
        message = _(
            "%(cause)s Its headings are: %(headings)s. "
            "Import it once in the admin, and say there which column is which."
        )
        headings = [*map(words, header.row.cells)]
        super().__init__(message, cause=describe(cause), headings=", ".join(filter(None, headings)))
        below = (raw for raw in first_rows(header.sheet) if raw.number > header.row.number)
        examples = [[*map(words, raw.cells)] for raw in below][:EXAMPLE_ROWS]
        self.cause = cause
        self.layout = StatementLayout(
            signature=signature(headings), headings=headings, examples=examples
        )


def signature(headings: Iterable[Cell]) -> str:
    text = "\t".join(map(heading_key, headings)).rstrip()
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def usual_roles(headings: Iterable[Cell]) -> list[str | None]:
    return [ROLES.get(heading_key(each)) for each in headings]


def what_it_lacks(roles: Sequence[str | None]) -> BillingError | None:
    """Say why days and amounts cannot be read from these columns, if they cannot."""
    known = [*filter(None, roles)]
    if len({*known}) < len(known):
        return BillingError(_("The statement has two columns for the same thing."))
    if "date" not in known and not {"year", "month", "day"} <= {*known}:
        return BillingError(_("The statement has no column of days that we know."))
    if not {"in", "signed", "amount"} & {*known}:
        return BillingError(_("The statement has no column of amounts that we know."))
    return None


def find_header(sheets: Sequence[Sheet]) -> tuple[Header, StatementLayout | None]:
    """Return the header, and the clerk's layout if it has one."""
    said = {each.signature: each for each in StatementLayout.objects.all() if each.roles}
    found, unknown = [], []
    for sheet in sheets:
        rows = first_rows(sheet)
        for raw in rows:
            layout = said.get(signature(raw.cells))
            roles = [*layout.roles, *[""] * len(raw.cells)] if layout else usual_roles(raw.cells)
            if not what_it_lacks(roles):
                found.append((Header(sheet, raw, roles[: len(raw.cells)]), layout))
                break
        else:
            unknown += [Header(sheet, raw, usual_roles(raw.cells)) for raw in _heading_rows(rows)]
    if len(found) > 1:
        raise FileError(_("More than one sheet holds this table. Keep one in each file."))
    if found:
        return found[0]
    if not unknown:
        raise FileError(_("This is no statement that we can read: it has no row of headings."))
    header = max(unknown, key=lambda each: sum(map(bool, each.row.cells)))
    raise UnknownLayoutError(header, what_it_lacks(header.names) or BillingError(""))


def _heading_rows(rows: list[RawRow]) -> Iterable[RawRow]:
    """Yield each row of words that stands above a row with a day."""
    filled = [raw for raw in rows if not all(map(cells.is_blank, raw.cells))]
    for raw, below in pairwise(filled):
        is_words = 1 < len(raw.cells) <= MOST_COLUMNS and not any(map(_is_day, raw.cells))
        if is_words and any(map(_is_day, below.cells)):
            yield raw


def _is_day(cell: Cell) -> bool:
    try:
        return bool(fields.bank_day(cell))
    except CellError:
        return False
