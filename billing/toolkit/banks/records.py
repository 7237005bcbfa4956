"""Writing the 120-byte records of a Zengin file. Debits and transfers share a header."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError
from billing.toolkit.banks import directory
from billing.toolkit.banks.kana import cut_to_fit

RECORD_BYTES = 120
ENCODING = "cp932"


class Field(NamedTuple):
    name: str
    width: int
    is_number: bool = True


# After the one digit that tells a record's kind. Spaces fill the rest of its 120 bytes.
PLACE = (
    Field("bank_code", 4),
    Field("bank_name", 15, is_number=False),
    Field("branch_code", 3),
    Field("branch_name", 15, is_number=False),
)
HEADER = (
    Field("file_type", 2),
    Field("character_set", 1),
    Field("client_code", 10),
    Field("client_name", 40, is_number=False),
    Field("month_and_day", 4),
    *PLACE,
    Field("account_type", 1),
    Field("account_number", 7),
)
TOTALS = (Field("count", 6), Field("amount", 12))


@cache
def place(bank_code: str, branch_code: str) -> Mapping[str, str]:
    return {
        "bank_code": bank_code,
        "bank_name": directory.file_name(directory.bank(bank_code)),
        "branch_code": branch_code,
        "branch_name": directory.file_name(directory.branch(bank_code, branch_code)),
    }


def zengin_file(
    header: Mapping[str, object],
    rows: Sequence[Mapping[str, object]],
    layout: Sequence[Field],
    trailer: Sequence[Field] = TOTALS,
) -> bytes:
    total = {"count": len(rows), "amount": sum(int(str(row["amount"])) for row in rows)}
    records = [
        pack("1", HEADER, header),
        *(pack("2", layout, row) for row in rows),
        pack("8", trailer, total),
        pack("9", (), {}),
    ]
    return "".join(f"{record}\r\n" for record in records).encode(ENCODING)


def pack(kind: str, layout: Sequence[Field], values: Mapping[str, object]) -> str:
    record = kind
    for name, width, is_number in layout:
        value = str(values.get(name, ""))
        if is_number and len(value) > width:
            message = _("%(value)s does not fit the bank's field of %(width)s digits.")
            raise BillingError(message, value=value, width=width)
        record += value.zfill(width) if is_number else cut_to_fit(value, width).ljust(width)
    return record.ljust(RECORD_BYTES)
