"""The Zengin statements: 振込入金通知 (type 01) and 入出金取引明細 (type 03)."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import accumulate, pairwise
from typing import IO

from django.utils.translation import gettext_noop as _

from billing.collecting.transfers.formats import fields
from billing.collecting.transfers.formats.fields import Contents, words
from billing.collecting.transfers.models import StatementLine
from billing.toolkit.tables.errors import CellError, FileError
from billing.toolkit.tables.sheets import RawRow, Sheet

RECORD_BYTES = 200
Record = dict[str, str]
# Each field's width, in order, by the file's type and the record's kind. "-" is one we don't read.
# A field with a Japanese name is kept under that heading.
_HEADER = "kind:1 type:2 -:1 -:6 -:6 -:6 -:4 -:15 -:3 -:15"
_LAYOUTS = {
    ("01", "1"): f"{_HEADER} account_type:1 account:7",
    ("03", "1"): f"{_HEADER} -:3 account_type:1 account:10 -:40 sign:1 -:1 balance:14",
    ("01", "2"): "kind:1 number:6 day:6 value_day:6 amount:10 うち他店券金額:10 code:10 payer:48 "
    "仕向銀行名:15 仕向店名:15 cancels:1 text:20",
    ("03", "2"): "kind:1 number:8 day:6 value_day:6 direction:1 取引区分:2 amount:12 "
    "うち他店券金額:12 交換呈示日:6 不渡返還日:6 手形・小切手区分:1 手形・小切手番号:7 僚店番号:3 "
    "code:10 payer:48 仕向銀行名:15 仕向店名:15 remark:20 text:20",
    ("01", "8"): "kind:1 count:6 total:12",
    ("03", "8"): "kind:1 count:6 total:13 count_out:6 total_out:13",
}
LAYOUTS = {key: [each.split(":") for each in text.split()] for key, text in _LAYOUTS.items()}
KIND_ALONE = [["kind", "1"]]
SIGNS, OVERDRAWN, CORRECTION = {"1": 1, "2": -1}, "2", "19"
OTHER_LAYOUT = {*"567"}  # notice and time deposits


def has_fixed_width(start: bytes) -> bool:
    return bool(re.match(rb"10[13][01][0-9]{6}", start))


def has_commas(first: RawRow) -> bool:
    return bool(re.fullmatch("1,0?[13],[01]?,[0-9]{5,8}", ",".join(map(words, first.cells[:4]))))


def read_fixed_width(file: IO[bytes]) -> Contents:
    has_line_ends = bool(re.search(rb"[\r\n]", file.read(RECORD_BYTES + 1)))
    file.seek(2)
    file_type = f"0{file.read(1).decode()}"
    file.seek(0)
    return _read(file_type, _fixed_records(file, file_type, has_line_ends))


def read_with_commas(sheet: Sheet, first: RawRow) -> Contents:
    file_type = words(first.cells[1]).zfill(2)
    rows = ([*map(words, raw.cells)] for raw in sheet())
    return _read(file_type, (_named(file_type, values) for values in rows if any(values)))


def _fixed_records(file: IO[bytes], file_type: str, has_line_ends: bool) -> Iterator[Record]:
    take = (
        partial(file.readline, 2 * RECORD_BYTES)
        if has_line_ends
        else partial(file.read, RECORD_BYTES)
    )
    for number, raw in enumerate(iter(take, b""), start=1):
        if not (line := raw.rstrip(b"\x1a\r\n")):
            continue
        layout = LAYOUTS.get((file_type, chr(line[0])), KIND_ALONE)
        edges = pairwise(accumulate((int(width) for _name, width in layout), initial=0))
        try:
            if len(line) > RECORD_BYTES:
                raise ValueError(line)
            yield _named(file_type, [words(line[a:b].decode("cp932")) for a, b in edges])
        except ValueError:
            raise fields.in_record(number, CellError(fields.DAMAGED)) from None


def _named(file_type: str, values: list[str]) -> Record:
    layout = LAYOUTS.get((file_type, values[0]), KIND_ALONE)
    padded = [*values, *[""] * len(layout)]
    return {name: value for (name, _width), value in zip(layout, padded, strict=False)}


def _read(file_type: str, records: Iterable[Record]) -> Contents:
    """Read the groups of records. Wrong totals, or a file that is cut short, refuse it whole."""
    header, lines, group, has_ended = None, list[StatementLine](), list[StatementLine](), False
    for number, record in enumerate(records, start=1):
        try:
            if record["kind"] == "1" and header is None and not has_ended:
                if record["type"].zfill(2) != file_type:
                    raise CellError(fields.OUT_OF_PLACE)
                if record["account_type"] in OTHER_LAYOUT:
                    raise CellError(_("Only ordinary, current and savings accounts can be read."))
                header, group = record, []
            elif record["kind"] == "2" and header:
                group.append(_line(number, fields.account_in(header["account"]), record))
            elif record["kind"] == "8" and header:
                _check_totals(record, group)
                _add_balances(header, group)
                lines += group
                header = None
            elif record["kind"] == "9" and header is None:
                has_ended = True
            else:
                raise CellError(fields.OUT_OF_PLACE)
        except CellError as error:
            raise fields.in_record(number, error) from error
    if not has_ended:
        raise FileError(fields.CUT_SHORT)
    return Contents(f"zengin-{file_type}", lines)


def _line(number: int, account: str, record: Record) -> StatementLine:
    amount, text = _number(record["amount"]), record["text"]
    if not amount and "cancels" in record:  # format B has a longer amount where A has the text
        amount, text = _number(text[:12]), ""
    if not (sign := SIGNS.get(record.get("direction", "1"))):
        raise CellError(fields.DAMAGED)
    return StatementLine(
        row=number,
        account=account,
        number=record["number"],
        day=fields.bank_day(record["day"]),
        value_day=fields.value_day(record["value_day"]),
        amount=sign * amount,
        payer=record["payer"],
        code=record["code"],
        text=text,
        remark=record.get("remark", ""),
        others={k: v for k, v in record.items() if not k.isascii() and v.strip("0")},
        is_recall=record.get("cancels") == "1" or (sign < 0 and record["取引区分"] == CORRECTION),
    )


def _add_balances(header: Record, group: list[StatementLine]) -> None:
    """Work each balance out from the opening one, which tells two equal transfers apart."""
    if header.get("balance") and (header["sign"] or _number(header["balance"])):
        balance = _number(header["balance"]) * (-1 if header["sign"] == OVERDRAWN else 1)
        for line in group:
            line.balance = balance = balance + line.amount


def _check_totals(trailer: Record, group: list[StatementLine]) -> None:
    def agrees(rows: list[StatementLine], count: str, total: str) -> bool:
        stated = _number(trailer[count]), _number(trailer[total])
        return stated == (len(rows), abs(sum(each.amount for each in rows)))

    receipts = [each for each in group if each.amount >= 0]
    # Banks differ on whether the total of a type 01 counts cancelled notices.
    standing = [each for each in receipts if not each.is_recall]
    is_right = agrees(receipts, "count", "total") or agrees(standing, "count", "total")
    if "count_out" in trailer:
        is_right &= agrees([each for each in group if each.amount < 0], "count_out", "total_out")
    if not is_right:
        raise CellError(fields.WRONG_TOTALS)


def _number(text: str) -> int:
    if not re.fullmatch("[0-9]{0,14}", text):
        raise CellError(fields.DAMAGED)
    return int(text or 0)
