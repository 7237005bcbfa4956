"""MUFG BizSTATION's 全明細. It has no headings, and each row's first cell is its kind."""

from billing.collecting.transfers.formats import fields
from billing.collecting.transfers.formats.fields import Contents, words
from billing.collecting.transfers.formats.order import put_in_order
from billing.collecting.transfers.models import StatementLine
from billing.toolkit.tables.errors import CellError, FileError
from billing.toolkit.tables.sheets import RawRow, Sheet

WIDTH, ACCOUNT = 8, 6


def starts_one(first: RawRow) -> bool:
    texts = [*map(words, first.cells)]
    return texts[:1] == ["1"] and "全明細" in texts


def read(sheet: Sheet) -> Contents:
    account, lines, group = None, list[StatementLine](), list[StatementLine]()
    for raw in sheet():
        texts = [*map(words, raw.cells), *[""] * WIDTH]
        try:
            if texts[0] == "1" and account is None:
                account, group = fields.account_in(texts[ACCOUNT]), []
            elif texts[0] == "2" and account is not None:
                group.append(_line(raw, account, texts))
            elif texts[0] == "9" and account is not None:
                _check_totals(texts, group)
                lines += group
                account = None
            elif texts[0] != "8" and any(texts):
                raise CellError(fields.OUT_OF_PLACE)
        except CellError as error:
            raise fields.in_record(raw.number, error) from error
    if account is not None:
        raise FileError(fields.CUT_SHORT)
    put_in_order(lines)
    return Contents("bizstation", lines)


def _line(raw: RawRow, account: str, texts: list[str]) -> StatementLine:
    _kind, day, remark, payer, paid_out, paid_in, balance, *_rest = texts
    return StatementLine(
        row=raw.number,
        account=account,
        day=fields.bank_day(day),
        amount=fields.yen(paid_in or 0) - fields.yen(paid_out or 0),
        balance=fields.yen(balance) if balance else None,
        payer=payer,
        remark=remark,
        is_recall=fields.yen(paid_in or 0) < 0,
    )


def _check_totals(texts: list[str], group: list[StatementLine]) -> None:
    count_out, count_in, _blank, total_out, total_in = (fields.yen(t or 0) for t in texts[1:6])
    if (count_in + count_out, total_in - total_out) != (len(group), sum(e.amount for e in group)):
        raise CellError(fields.WRONG_TOTALS)
