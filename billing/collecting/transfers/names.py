"""Payers' names, reduced to what stays the same however they are written."""

import re

from billing.toolkit.spelling import fold

KEY_LENGTH = 120
SHORT_FORMS = "カ|ユ|ド|メ|シ|イ|ザイ|シヤ|シユウ|ガク|フク|トクヒ|エイ"
RECALL = "組戻シ?|取消シ?|取リ消シ|クミモドシ|トリケシ"
CORRECTION = "訂正|不渡リ?|テイセイ|フワタリ"
BANKS_WORDS = re.compile(
    rf"^(?:(?:振込[0-9]?|振替|送金|入金|フリコミ|{RECALL}|訂正|(?:{CORRECTION})\b)\W*)+"
    rf"|\W+(?:{RECALL}|{CORRECTION})\W*$"
)
COMPANY_FORM = re.compile(
    rf"^({SHORT_FORMS})\)|\(({SHORT_FORMS})(\)|$)"
    r"|(カブシキ|ユウゲン|ゴウドウ|ゴウメイ|ゴウシ)[カガ]イシヤ|(イリヨウ|ガツコウ|シユウキヨウ)ホウジン"
    r"|(株式|有限|合同|合名|合資)会社|\([株有]\)"
)


def name_key(name: str) -> str:
    """Return the bare name. Numbers go too, as a payer may add a different one each month."""
    plain = re.sub(r"[\s0-9]", "", BANKS_WORDS.sub("", fold(name).strip()))
    return re.sub(r"[\W_ー]", "", COMPANY_FORM.sub("", plain))[:KEY_LENGTH]


def numbers_in(*texts: str) -> frozenset[str]:
    """Return the numbers that a payer gave, without the zeros that banks pad them with."""
    words = " ".join(BANKS_WORDS.sub("", text) for text in texts)
    return frozenset(re.findall("[1-9][0-9]*", words))
