"""Names as banks' files hold them: half-width kana, capitals, digits and a few marks."""

import re
import unicodedata

import jaconv
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError
from billing.toolkit.wording import describe

RESPELLED = str.maketrans(
    "ァィゥェォッャュョヮヵヶヲヰヱ・ー‐‑‒–—―−", "アイウエオツヤユヨワカケオイエ.--------"
)
MARKS = str.maketrans("\u3099\u309a", "ﾞﾟ")
NOT_ADMITTED = re.compile(r"[^0-9A-Z ｱ-ﾝﾞﾟ().\-]")


def bank_kana(name: str) -> str:
    # NFKC would turn a lone ゛ into a space and a mark.
    joined = name.replace("゛", "\u3099").replace("゜", "\u309a")
    katakana = jaconv.hira2kata(unicodedata.normalize("NFKC", joined)).upper()
    apart = unicodedata.normalize("NFD", katakana).translate(RESPELLED)
    narrow = " ".join(jaconv.z2h(apart).translate(MARKS).split())
    if odd := NOT_ADMITTED.search(narrow):
        message = _("Banks cannot take '%(character)s'. Use kana, letters, digits and ( ) - .")
        raise BillingError(message, character=odd[0])
    return narrow


def cut_to_fit(narrow: str, width: int) -> str:
    """Never between a kana and its mark."""
    return narrow[: width - 1 if narrow[width : width + 1] in ("ﾞ", "ﾟ") else width]


def validate_bank_kana(name: str) -> None:
    try:
        bank_kana(name)
    except BillingError as error:
        raise ValidationError(describe(error)) from error
