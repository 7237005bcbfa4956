"""The Zengin direct debit file (預金口座振替, type 91). Request and result share a layout."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from django.utils.translation import gettext_noop as _

from billing.toolkit.banks.records import HEADER, PLACE, RECORD_BYTES, TOTALS, Field, zengin_file
from billing.toolkit.tables.errors import FileError

FILE_TYPE = "91"
PAID = "0"
MOST_RECORDS = 999_999  # the trailer counts to six digits

Record = dict[str, str]


DATA = (
    *PLACE,
    Field("unused", 4, is_number=False),
    Field("account_type", 1),
    Field("account_number", 7),
    Field("holder", 30, is_number=False),
    Field("amount", 10),
    Field("new_code", 1),
    Field("reference", 20),
    Field("result", 1, is_number=False),  # so that an unknown code can be read
)
TRAILER = (
    *TOTALS,
    Field("paid_count", 6),
    Field("paid_amount", 12),
    Field("failed_count", 6),
    Field("failed_amount", 12),
)


@dataclass
class Group:
    """From a header to its trailer. Debits are keyed by their place in the file."""

    header: Record
    debits: dict[int, Record] = field(default_factory=dict)


def request_file(header: Mapping[str, object], debits: Sequence[Mapping[str, object]]) -> bytes:
    rows = [{**debit, "result": PAID} for debit in debits]
    return zengin_file({"file_type": FILE_TYPE, **header}, rows, DATA, TRAILER)


def read_results(content: bytes) -> list[Group]:
    groups: list[Group] = []
    expected = "1"
    for number, record in enumerate(_records(content), start=1):
        kind = record[0]
        if kind not in expected:
            message = _("Record %(number)s is out of order, or this is not a Zengin debit file.")
            raise FileError(message, number=number)
        if kind == "1":
            groups.append(Group(_unpack(number, record, HEADER)))
            if groups[-1].header["file_type"] != FILE_TYPE:
                raise FileError(_("This is a Zengin file, but not of direct debits (type 91)."))
        elif kind == "2":
            groups[-1].debits[number] = _unpack(number, record, DATA)
        elif kind == "8":
            _check_totals(number, _unpack(number, record, TRAILER), groups[-1])
        expected = {"1": "28", "2": "28", "8": "19", "9": "1"}[kind]
    if expected != "1" or not groups:
        raise FileError(_("The file is cut short: it has no end record."))
    return groups


def _records(content: bytes) -> Iterator[str]:
    """Lines may end in CRLF, LF or nothing. One byte is one character, so positions hold."""
    for line in content.rstrip(b"\x1a\r\n").splitlines():
        if len(line) % RECORD_BYTES:
            message = _(
                "A line has %(length)s bytes, where a Zengin record has 120. "
                "Use the file just as the bank sent it."
            )
            raise FileError(message, length=len(line))
        for start in range(0, len(line), RECORD_BYTES):
            yield line[start : start + RECORD_BYTES].decode("latin-1")


def _unpack(number: int, record: str, layout: Sequence[Field]) -> Record:
    values, start = {}, 1
    for name, width, is_number in layout:
        value = values[name] = record[start : start + width]
        start += width
        if is_number and not (value.isascii() and value.isdigit()):
            if name in ("amount", "count", "reference", "month_and_day") or value.strip():
                message = _("Record %(number)s: the field %(field)s is not a number.")
                raise FileError(message, number=number, field=name)
            values[name] = "0" * width
    return values


def _check_totals(number: int, trailer: Record, group: Group) -> None:
    """A request carries 'paid' in every record too. Only its trailer gives it away."""
    stated = {name: int(value) for name, value in trailer.items()}
    if group.debits and not stated["paid_count"] and not stated["failed_count"]:
        raise FileError(_("This is a request, not the bank's result: its trailer reports nothing."))
    paid = [int(d["amount"]) for d in group.debits.values() if d["result"] == PAID]
    failed = [int(d["amount"]) for d in group.debits.values() if d["result"] != PAID]
    for prefix, amounts in (("", paid + failed), ("paid_", paid), ("failed_", failed)):
        for name, found in ((f"{prefix}count", len(amounts)), (f"{prefix}amount", sum(amounts))):
            if stated[name] != found:
                message = _(
                    "Record %(number)s: the trailer gives %(field)s as %(stated)s, "
                    "but the records come to %(found)s."
                )
                raise FileError(
                    message, number=number, field=name, stated=stated[name], found=found
                )
