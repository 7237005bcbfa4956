"""Payers' names, reduced to what stays the same however they are written."""

import re

from billing.toolkit.spelling import fold

SHORT_FORMS = "カ|ユ|ド|メ|シ|イ|ザイ|シヤ|シユウ|ガク|フク|トクヒ|エイ"
BANKS_WORDS = re.compile(r"^(振込[0-9]?|振替|送金|入金|フリコミ)")
COMPANY_FORM = re.compile(
    rf"^({SHORT_FORMS})\)|\(({SHORT_FORMS})(\)|$)"
    r"|(カブシキ|ユウゲン|ゴウドウ|ゴウメイ|ゴウシ)[カガ]イシヤ|(イリヨウ|ガツコウ|シユウキヨウ)ホウジン"
)


def name_key(name: str) -> str:
    """Numbers go too, as a payer may add a different one each month."""
    plain = re.sub(r"[\s0-9]", "", BANKS_WORDS.sub("", fold(name).strip()))
    return re.sub(r"[\W_ー]", "", COMPANY_FORM.sub("", plain))
