"""One spelling for the many ways in which a name or a place is written. Only for comparing."""

import re
import unicodedata

import joyokanji

HIRAGANA_TO_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
KANA = str.maketrans("ァィゥェォッャュョヮヵヶヲヰヱヂヅ", "アイウエオツヤユヨワカケオイエジズ")
# Variants that are common in names, and are no old form of a standard kanji.
KANJI = str.maketrans("嵜碕邉斎濵嶋嶌冨桒栁舘渕峯槇籠檜曽", "崎崎辺斉浜島島富桑柳館淵峰槙篭桧曾")
VARIATION = re.compile("[\ufe00-\ufe0f\U000e0100-\U000e01ef]")
DIGITS = "〇一二三四五六七八九"
KANJI_NUMBER = re.compile(f"[{DIGITS}十百]+(?=丁目|番|号|条)")
NUMBER = re.compile(r"([0-9]+)(?:丁目|番地ノ?|番|号室?|ノ(?=[0-9]))?")
JOINING = re.compile("(?<=[\u3400-\u9fff])(?:[カガケ]|[ノ之])")  # as in 霞ヶ関 and 虎ノ門
LONG_VOWEL = re.compile(
    "(?<=[オコソトノホモヨロゴゾドボポ])[ウオ]+|(?<=[ウクスツヌフムユルグズブプ])ウ+"
    "|(?<=[エケセテネヘメレゲゼデベペ])[イエ]+|(?<=[イキシチニヒミリギジビピ])イ+"
)


def fold(text: str) -> str:
    """Without the differences of width, case, script, small kana and old kanji."""
    marks_joined = VARIATION.sub("", text).replace("゛", "\u3099").replace("゜", "\u309a")
    plain = unicodedata.normalize("NFKC", marks_joined).upper().translate(HIRAGANA_TO_KATAKANA)
    return str(joyokanji.convert(plain, variants=True)).translate(KANJI).translate(KANA)


def loosely(text: str) -> str:
    """For finding, never for deciding: オノ and オオノ come out the same.

    Each number stands in brackets, so that 1-2-3 is not found in 11-2-34.
    """
    folded = KANJI_NUMBER.sub(lambda found: str(_number(found[0])), fold(text))
    numbered = NUMBER.sub(lambda found: f"<{int(found[1])}>", re.sub("[<>]|大?字", "", folded))
    joined = JOINING.sub(lambda found: "ノ" if found[0] in "ノ之" else "ケ", numbered)
    return LONG_VOWEL.sub("", re.sub(r"[^\w<>]|[_ー]", "", joined))


def _number(kanji: str) -> int:
    total = digits = 0
    for each in kanji:
        if each in DIGITS:
            digits = 10 * digits + DIGITS.index(each)
        else:
            total, digits = total + (digits or 1) * (10 if each == "十" else 100), 0
    return total + digits
