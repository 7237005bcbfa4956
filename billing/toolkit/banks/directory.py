"""Banks and their branches, from the zengin-code package and from what staff have added."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from billing.rules.errors import BillingError
from billing.toolkit.banks.kana import bank_kana
from billing.toolkit.banks.models import NewBranch
from billing.toolkit.spelling import fold, loosely

# The directory drops or shortens these endings, and people type them in full.
ENDINGS = {
    "": "銀行 ぎんこう 支店 してん 支所 出張所 営業部",
    "信金": "信用金庫 しんきん",
    "信組": "信用組合 しんくみ",
    "労金": "労働金庫 ろうきん",
    "農協": "農業協同組合",
}


class Entry(NamedTuple):
    code: str
    name: str
    kana: str

    def __str__(self) -> str:
        return f"{self.name}（{self.code}）"


def bank(code: str) -> Entry | None:
    return _entry(_banks()[code]) if code in _banks() else _added_banks().get(code)


def branch(bank_code: str, code: str) -> Entry | None:
    found = _branches(bank_code).get(code)
    return _entry(found) if found else _added_branches(bank_code).get(code)


def find_banks(query: str) -> list[Entry]:
    return _find((_added_banks() | _banks()).values(), query)


def find_branches(bank_code: str, query: str) -> list[Entry]:
    return _find((_branches(bank_code) | _added_branches(bank_code)).values(), query)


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


def _added_banks() -> dict[str, Entry]:
    rows = NewBranch.objects.values_list("bank_code", "bank_name")
    return {code: Entry(code, name, "") for code, name in rows}


def _added_branches(bank_code: str) -> dict[str, Entry]:
    rows = NewBranch.objects.filter(bank_code=bank_code).values_list("branch_code", "branch_name")
    return {code: Entry(code, name, "") for code, name in rows}


def _entry(record: Any) -> Entry:
    return Entry(record.code, unicodedata.normalize("NFKC", record.name), record.kana)


def _find(records: Iterable[Any], query: str) -> list[Entry]:
    """By code, name or kana. The closest kind of match that has any stands alone."""
    typed, wanted = "".join(fold(query).split()), _key(query)
    entries = [_entry(record) for record in records] if wanted else []
    return (
        [e for e in entries if e.code == typed.zfill(len(e.code))]
        or [e for e in entries if fold(e.name) == re.sub("(銀行|支店)$", "", typed)]
        or [e for e in entries if wanted in (_key(e.name), _key(e.kana))]
        or [e for e in entries if wanted in _key(e.name) or wanted in _key(e.kana)]
    )


@lru_cache(10_000)
def _key(name: str) -> str:
    short = re.sub("^JA(?:バンク)?(.+?)(?:農協)?$", r"\1農協", "".join(fold(name).split()))
    for ending, longer in ENDINGS.items():
        short = re.sub(f"(?<=.)({fold(longer).replace(' ', '|')})$", ending, short)
    return loosely(short)


def _sound(text: str) -> str:
    try:
        return bank_kana(text)
    except BillingError:
        return ""
