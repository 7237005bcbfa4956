"""The Zengin statements: 振込入金通知 (type 01) and 入出金取引明細 (type 03)."""

import csv
import re
from collections.abc import Iterator

from django.utils.translation import gettext_noop as _

from billing.collecting.transfers.movements import Movement, account_in, bank_day
from billing.toolkit.tables.errors import CellError, FileError
from billing.toolkit.wording import describe

RECORD_BYTES = 200
Record = dict[str, str]
# Each field's width, in order, by the file's type and the record's kind. "-" is one we don't read.
_HEADER = "kind:1 type:2 -:1 -:6 -:6 -:6 -:4 -:15 -:3 -:15"
LAYOUTS = {
    ("01", "1"): f"{_HEADER} account_type:1 account:7",
    ("03", "1"): f"{_HEADER} -:3 account_type:1 account:10",
    ("01", "2"): "kind:1 -:6 day:6 -:6 amount:10 -:10 code:10 payer:48 -:15 -:15 cancels:1 text:20",
    ("03", "2"): "kind:1 -:8 day:6 -:6 direction:1 means:2 amount:12 -:12 -:6 -:6 -:1 -:7 -:3 "
    "code:10 payer:48 -:15 -:15 remark:20 text:20",
    ("01", "8"): "kind:1 count:6 total:12",
    ("03", "8"): "kind:1 count:6 total:13 count_out:6 total_out:13",
}
GOING_OUT, CORRECTION = "2", "19"
OTHER_LAYOUT = {*"567"}  # notice and time deposits


def is_zengin(content: bytes) -> bool:
    return bool(re.match(rb'10[13][01][0-9]{6}|"?1"?,"?0[13]"?,', content))


def movements(content: bytes) -> Iterator[Movement]:
    """A file whose totals are wrong, or that is cut short, is refused whole."""
    account, group, has_ended = None, list[Movement](), False
    for number, record in enumerate(_records(content), start=1):
        try:
            if record["kind"] == "1" and account is None and not has_ended:
                if record["account_type"] in OTHER_LAYOUT:
                    raise CellError(_("Only ordinary, current and savings accounts can be read."))
                account, group = account_in(record["account"]), []
            elif record["kind"] == "2" and account is not None:
                group.append(_movement(number, account, record))
            elif record["kind"] == "8" and account is not None:
                _check_totals(record, group)
                yield from group
                account = None
            elif record["kind"] == "9" and account is None:
                has_ended = True
            else:
                raise CellError(_("A record of this kind cannot stand here."))
        except CellError as error:
            raise _at(number, error) from error
    if not has_ended:
        raise FileError(_("The statement is cut short. Download it again."))


def _records(content: bytes) -> Iterator[Record]:
    content, file_type = content.rstrip(b"\x1a\r\n"), ""
    has_commas, lines = b"," in content[:4], content.splitlines()
    if len(lines) == 1:
        lines = [content[at : at + RECORD_BYTES] for at in range(0, len(content), RECORD_BYTES)]
    for number, line in enumerate(lines, start=1):
        kind = line.lstrip(b'"')[:1].decode("ascii", "replace")
        file_type = re.sub(rb"\D", b"", line[:8])[1:3].decode() if kind == "1" else file_type
        fields = [each.split(":") for each in LAYOUTS.get((file_type, kind), "kind:1").split()]
        try:
            values = _split(line, [int(width) for _name, width in fields], has_commas)
        except (UnicodeDecodeError, csv.Error, ValueError):
            raise _at(number, CellError(_("This record is damaged."))) from None
        yield {name: value.strip() for (name, _width), value in zip(fields, values, strict=False)}


def _split(line: bytes, widths: list[int], has_commas: bool) -> list[str]:
    if has_commas:
        return [*next(csv.reader([line.decode("cp932")]), []), *[""] * len(widths)]
    if len(line) > RECORD_BYTES:
        raise ValueError(line)
    starts = [sum(widths[:place]) for place in range(len(widths))]
    return [line[at : at + n].decode("cp932") for at, n in zip(starts, widths, strict=True)]


def _movement(number: int, account: str, record: Record) -> Movement:
    amount, text = _number(record, "amount"), record["text"]
    if not amount and "cancels" in record:  # format B has a longer amount where A has the text
        amount, text = _number({"amount": text[:12]}, "amount"), ""
    goes_out = record.get("direction") == GOING_OUT
    return Movement(
        number,
        account,
        bank_day(record["day"]),
        -amount if goes_out else amount,
        record["payer"],
        f"{record['code']} {text}",
        record.get("remark", ""),
        record.get("cancels") == "1" or (goes_out and record.get("means") == CORRECTION),
    )


def _check_totals(trailer: Record, group: list[Movement]) -> None:
    def agrees(rows: list[Movement], count: str, total: str) -> bool:
        stated = _number(trailer, count), _number(trailer, total)
        return stated == (len(rows), abs(sum(each.amount for each in rows)))

    receipts = [each for each in group if each.amount >= 0]
    # Banks differ on whether the total of a type 01 counts cancelled notices.
    standing = [each for each in receipts if not each.is_cancellation]
    is_right = agrees(receipts, "count", "total") or agrees(standing, "count", "total")
    if "count_out" in trailer:
        is_right &= agrees([each for each in group if each.amount < 0], "count_out", "total_out")
    if not is_right:
        raise CellError(_("The totals here are not those of the records above."))


def _number(record: Record, name: str) -> int:
    if not re.fullmatch("[0-9]*", record[name]):
        raise CellError(_("This record is damaged."))
    return int(record[name] or 0)


def _at(number: int, cause: CellError) -> FileError:
    return FileError(_("Record %(number)s: %(cause)s"), number=number, cause=describe(cause))
