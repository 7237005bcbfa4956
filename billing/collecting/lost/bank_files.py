"""Reading a Zengin file of our own back, and telling whose each of its records is."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date

from django.utils.translation import gettext_noop as _

from billing.contracts.models import PaymentMethod
from billing.rules.errors import BillingError
from billing.toolkit.banks.kana import bank_kana
from billing.toolkit.banks.records import ENCODING, HEADER, RECORD_BYTES, TOTALS, Field
from billing.toolkit.tables.errors import FileError

Record = Mapping[str, str]
JAPAN_POST = "9900"  # whose branch code is written in two ways


def read_sent(content: bytes, layout: Sequence[Field], client_code: str) -> list[Record]:
    """Its data records, each with the header's `month_and_day`."""
    text = content.translate(None, b"\r\n\x1a").decode("latin-1")
    lines = [text[at : at + RECORD_BYTES] for at in range(0, len(text), RECORD_BYTES)]
    damaged = FileError(_("This file is damaged or cut short. Use it just as it was sent."))
    if (
        len(text) % RECORD_BYTES
        or "".join(each[0] for each in lines) != f"1{'2' * (len(lines) - 3)}89"
    ):
        raise damaged
    header, totals = _unpack(lines[0], HEADER), _unpack(lines[-2], TOTALS)
    if header["client_code"] != client_code.zfill(10):
        raise FileError(_("This file has another company's client code."))
    records = [_unpack(line, layout) for line in lines[1:-2]]
    numbers = [each[name] for each in records for name in ("amount", "reference")]
    if not all(each.isascii() and each.isdigit() for each in numbers):
        raise damaged
    if f"{sum(int(each['amount']) for each in records):012}" != totals["amount"]:
        raise damaged
    return [{**each, "month_and_day": header["month_and_day"]} for each in records]


def _unpack(line: str, layout: Sequence[Field]) -> dict[str, str]:
    values, start = {}, 1
    for name, width, _is_number in layout:
        values[name] = line[start : start + width]
        start += width
    return values


def day_of(record: Record, today: date) -> date:
    """The file has no year, so it is the nearest such day."""
    days = []
    for year in (today.year - 1, today.year, today.year + 1):
        with suppress(ValueError):
            days.append(date.fromisoformat(f"{year}{record['month_and_day']}"))
    if not days:
        raise FileError(_("This file is damaged or cut short. Use it just as it was sent."))
    return min(days, key=lambda day: abs(day - today))


def holder_of(record: Record) -> str:
    return record["holder"].encode("latin-1").decode(ENCODING, "replace").strip()


def payer_of(record: Record) -> str:
    place = f"{record['bank_code']}-{record['branch_code']}"
    return f"{holder_of(record)} {place} ****{record['account_number'][-3:]}"


def account_key(bank: str, branch: str, number: str) -> tuple[str, str, str]:
    return bank, "" if bank == JAPAN_POST else branch, number.zfill(7)


class Accounts:
    """The customers' bank accounts. They are encrypted, so all of them are read."""

    def __init__(self) -> None:
        self._holders: dict[tuple[str, str, str], dict[int, int]] = defaultdict(dict)
        self._by_name: dict[str, set[int]] = defaultdict(set)
        place = ("bank_code", "branch_code", "account_number")
        rows = PaymentMethod.objects.exclude(bank_code="").values_list(
            *place, "account_holder", "contract", "contract__customer"
        )
        for bank, branch, number, name, contract, customer in rows:
            self._holders[account_key(bank, branch, number)][contract] = customer
            with suppress(BillingError):
                self._by_name[bank_kana(name)].add(contract)

    def candidates(self, record: Record) -> set[int]:
        """The contracts that it may be for. An account that is new since is known by its holder."""
        return {*self.holders(record)} or self._by_name.get(holder_of(record), set())

    def holders(self, record: Record) -> dict[int, int]:
        """Each contract that has had the record's account, with its customer."""
        place = record["bank_code"], record["branch_code"], record["account_number"]
        return self._holders.get(account_key(*place), {})
