"""The CSV statements that banks let a company download. Each bank has headings of its own."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import IO, Any

from django.utils.translation import gettext_noop as _

from billing.collecting.transfers.movements import Movement, account_in, bank_day
from billing.toolkit.tables import cells
from billing.toolkit.tables.errors import CellError, FileError, Problem
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Values
from billing.toolkit.tables.reader import Table

_yen, _words = cells.whole(-(10**14), 10**14), cells.plain
DATE = Column("date", bank_day, "取引日 勘定日 日付 お取引日 年月日")
DATE_IN_PARTS = (
    Column("year", cells.whole(2000, 2999), "操作日(年)"),
    Column("month", cells.whole(1, 12), "操作日(月)"),
    Column("day", cells.whole(1, 31), "操作日"),
)
AMOUNTS = (
    Column("in", _yen, "入金金額 入金 入金額 受入金額 お預り金額 預かり金額", default=0),
    Column("out", _yen, "出金金額 出金 出金額 払出金額 お支払金額 支払い金額", default=0),
    Column("amount", _yen, "取引金額 入出金 金額", default=0),
)
OTHERS = (
    Column("direction", _words, "入払区分 入出金区分", default=""),
    Column("balance", _yen, "残高 取引後残高 現在(貸付)高 差引残高", default=None),
    Column("account", account_in, "照会口座 口座番号", default=""),
    Column("payer", _words, "振込依頼人名 送金人名等 詳細2 依頼人名", default=""),
    Column("remark", _words, "摘要 摘要内容 入出金先内容 入出金内容 詳細1 取引内容", default=""),
    Column("code", _words, "振込依頼人番号 振込依頼人コード", default=""),
    Column("text", _words, "EDI情報 EDI情報等", default=""),
    Column("means", _words, "取引区分", default=""),
    Column("state", _words, "明細区分", default=""),
)
COLUMNS = (DATE, *AMOUNTS, *OTHERS)
GOING_OUT = ("2", "払出", "出金", "支払")


def open_table(file: IO[bytes]) -> Table:
    try:
        table = Table(file, COLUMNS)
    except FileError as error:
        try:
            table = Table(file, (*DATE_IN_PARTS, replace(DATE, default=None), *COLUMNS[1:]))
        except FileError:
            raise error from None
    if table.left_out >= {"in", "amount"}:
        raise FileError(_("The statement has no column of amounts that we know."))
    return table


def movements(table: Table, report: Callable[[Problem], object]) -> Iterator[Movement]:
    problems: list[Problem] = []
    balances: dict[str, list[tuple[Movement, Any]]] = defaultdict(list)
    for number, values in table.rows(problems.append):
        try:
            movement = _movement(number, values)
        except ValueError:
            problems.append(table.problem(number, "day", CellError(_("This record is damaged."))))
            continue
        if values["state"] != "欠番":
            balances[movement.account].append((movement, values["balance"]))
            yield movement
    for problem in problems:
        report(problem)
    for rows in () if problems else balances.values():
        if all(balance is not None and not row.is_cancellation for row, balance in rows):
            _check_balances(rows)


def _movement(number: int, values: Values) -> Movement:
    amount = values["in"] - values["out"] or values["amount"]
    amount = -abs(amount) if values["direction"] in GOING_OUT else amount
    return Movement(
        number,
        values["account"],
        values["date"] or date(values["year"], values["month"], values["day"]),
        amount,
        values["payer"] or values["remark"],
        f"{values['code']} {values['text']}",
        f"{values['remark']} {values['means']}",
        values["state"] == "取消" or (amount < 0 and values["means"] in ("19", "訂正")),
    )


def _check_balances(rows: list[tuple[Movement, int]]) -> None:
    """In one order or the other, each balance must follow from the one before."""

    def breaks(rows: list[tuple[Movement, int]]) -> list[int]:
        steps = pairwise(rows)
        return [row.row for (_row, before), (row, after) in steps if before + row.amount != after]

    if found := min(breaks(rows), breaks(rows[::-1]), key=len):
        message = _("The balance in row %(row)s does not follow. A row may be missing or changed.")
        raise FileError(message, row=found[0])
