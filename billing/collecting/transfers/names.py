"""Payers' names, reduced to what stays the same however they are written."""

import re
import unicodedata

from billing.toolkit.tables.cells import HIRAGANA_TO_KATAKANA

LARGE = str.maketrans("ァィゥェォッャュョヮヵヶヲヂヅ", "アイウエオツヤユヨワカケオジズ")
SHORT_FORMS = "カ|ユ|ド|メ|シ|イ|ザイ|シヤ|シユウ|ガク|フク|トクヒ|エイ"
BANKS_WORDS = re.compile(r"^(振込[0-9]?|振替|送金|入金|フリコミ)")
COMPANY_FORM = re.compile(
    rf"^({SHORT_FORMS})\)|\(({SHORT_FORMS})(\)|$)"
    r"|(カブシキ|ユウゲン|ゴウドウ|ゴウメイ|ゴウシ)[カガ]イシヤ|(イリヨウ|ガツコウ|シユウキヨウ)ホウジン"
)


def name_key(name: str) -> str:
    """Numbers go too, as a payer may add a different one each month."""
    joined = name.replace("゛", "\u3099").replace("゜", "\u309a")
    plain = unicodedata.normalize("NFKC", joined).translate(HIRAGANA_TO_KATAKANA).upper()
    plain = re.sub(r"[\s0-9]", "", BANKS_WORDS.sub("", plain.translate(LARGE).strip()))
    return re.sub(r"[\W_ー]", "", COMPANY_FORM.sub("", plain))
