"""Finding customers from whatever a caller gives."""

import re

from django.db.models import Q, QuerySet

from billing.contracts.models import Contract, Customer
from billing.toolkit.tables import cells

# Banks write small kana large, and people type the common form of a name's kanji.
ALIKE = (
    *["アァ", "イィ", "ウゥ", "エェ", "オォ", "ツッ", "ヤャ", "ユュ", "ヨョ", "ー-‐−"],
    *[
        "高髙",
        "崎﨑嵜",
        "吉𠮷",
        "辺邊邉",
        "斉斎齋齊",
        "沢澤",
        "浜濱濵",
        "島嶋",
        "徳德",
        "国國",
        "広廣",
    ],
)
LONGEST_TERM = 120


def find_customers(term: str) -> QuerySet[Customer]:
    """By name, kana, phone, e-mail, address, or customer or supply point number."""
    text = cells.CONTROL.sub("", cells.plain(term))[:LONGEST_TERM]
    code = re.sub(r"^\+810?", "0", re.sub("[()]", "", cells.SEPARATORS.sub("", text))).upper()
    if code.isascii() and code.isdigit():
        sites = Contract.objects.filter(supply_point=code).values("customer")
        own = Customer.objects.filter(Q(number=code) | Q(phone=code)).values("pk")
        return Customer.objects.filter(pk__in=own.union(sites))
    if "@" in text:
        return Customer.objects.filter(email__contains=text.lower())
    kana = text.translate(cells.HIRAGANA_TO_KATAKANA)
    return Customer.objects.filter(
        Q(name__iregex=_pattern(text))
        | Q(name_kana__regex=_pattern(kana))
        | Q(number=code)
        | Q(pk__in=Contract.objects.filter(supply_point=code).values("customer"))
        | Q(email__contains=text.lower())
        | Q(address__contains=text)
    )


def _pattern(text: str) -> str:
    def either(character: str) -> str:
        forms = next((group for group in ALIKE if character in group), character)
        if "!" <= character <= "~":
            forms += chr(ord(character) + 0xFEE0)  # names keep the width that they came in
        return f"(?:{'|'.join(map(re.escape, forms))})"

    return "[ 　]?".join(either(each) for each in text if each != " ")
