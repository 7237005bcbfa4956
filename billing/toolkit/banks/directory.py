"""Banks and their branches, from the zengin-code package."""

import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

from billing.rules.errors import BillingError
from billing.toolkit.banks.kana import bank_kana

# The directory drops or shortens these endings, and people type them in full.
ENDINGS = {
    "銀行": "",
    "支店": "",
    "信用金庫": "信金",
    "信用組合": "信組",
    "労働金庫": "労金",
    "農業協同組合": "農協",
}


class Entry(NamedTuple):
    code: str
    name: str
    kana: str

    def __str__(self) -> str:
        return f"{self.name}（{self.code}）"


def bank(code: str) -> Entry | None:
    return _entry(_banks()[code]) if code in _banks() else None


def branch(bank_code: str, code: str) -> Entry | None:
    found = _branches(bank_code).get(code)
    return _entry(found) if found else None


def find_banks(query: str) -> list[Entry]:
    return _find(_banks().values(), query)


def find_branches(bank_code: str, query: str) -> list[Entry]:
    return _find(_branches(bank_code).values(), query)


def describe(bank_code: str, branch_code: str) -> str:
    """Names where the directory has them. A bank may have merged since the account was given."""
    found = ((bank(bank_code), bank_code), (branch(bank_code, branch_code), branch_code))
    return " ".join(entry.name if entry else code for entry, code in found).strip()


def file_name(entry: Entry | None) -> str:
    """For a bank's file, where names are optional."""
    return _sound(entry.kana) if entry else ""


def _banks() -> dict[str, Any]:
    from zengin_code import Bank  # reads a thousand files

    banks: dict[str, Any] = Bank.all
    return banks


def _branches(bank_code: str) -> dict[str, Any]:
    return _banks()[bank_code].branches if bank_code in _banks() else {}


def _entry(record: Any) -> Entry:
    return Entry(record.code, unicodedata.normalize("NFKC", record.name), record.kana)


def _find(records: Iterable[Any], query: str) -> list[Entry]:
    """By code, name or kana. An exact match stands alone."""
    wanted = "".join(unicodedata.normalize("NFKC", query).upper().split())
    for ending, short in ENDINGS.items():
        wanted = wanted.removesuffix(ending) + short if wanted.endswith(ending) else wanted
    if not wanted:
        return []
    entries = [_entry(record) for record in records]
    exact = [e for e in entries if wanted == e.name or wanted.zfill(len(e.code)) == e.code]
    sound = _sound(wanted).removesuffix("ｷﾞﾝｺｳ").removesuffix("ｼﾃﾝ")
    return exact or [e for e in entries if wanted in e.name or (sound and sound in _sound(e.kana))]


def _sound(text: str) -> str:
    try:
        return bank_kana(text)
    except BillingError:
        return ""
