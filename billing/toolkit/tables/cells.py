"""Parsers from a cell, as people type it, to a value. Each refuses rather than guesses."""

import re
import string
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, Generic, TypeVar

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_noop as _

from billing.toolkit.mail_addresses import validate_address
from billing.toolkit.spelling import HIRAGANA_TO_KATAKANA
from billing.toolkit.tables.errors import CellError
from billing.toolkit.tables.sheets import Cell
from billing.toolkit.wording import reads_japanese

T = TypeVar("T")
Parser = Callable[[Cell], T]

INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
# With the codes that are no characters: halves of surrogate pairs, U+FFFF and its like.
CONTROL = re.compile(
    "[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef"
    + "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
    + "]"
)
UNUSABLE = _("This holds a character that we cannot use. Type it again.")
KANA_AND_MARK = re.compile(".[\u3099\u309a]")
SEPARATORS = re.compile(r"[\s\-‐‑‒–—―−ー]")
SCIENTIFIC = re.compile(r"\d(\.\d+)?e\+\d+", re.IGNORECASE)
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0-]+[!?]?|#+")
FORCED_TEXT = re.compile(r"""="(.*)"|'(.*)""")  # two ways to stop Excel dropping zeros
NUMBER = re.compile(
    r"[¥\\]? ?(?P<figure>-?([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d+)?)"
    r" ?[円-]?/?(m3|立方メートル|t|トン|mj|日)?",
    re.IGNORECASE | re.ASCII,
)
BLANKS = {"", *"-－‐–—―−ー"}
PLAIN_STARTS = {*string.ascii_letters, *string.digits}
FORMATTED_AS_NUMBER = re.compile(r"(\d+|\d{1,3}(,\d{3})+)(\.0+)?")


def tidy(cell: Cell) -> str:
    """The cell as one line, with its characters left as they are."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    value = str(cell)
    return " ".join((value if value.isascii() else INVISIBLE.sub("", value)).split())


def is_blank(cell: Cell) -> bool:
    """Empty, or the lone dash that offices write for nothing."""
    return not (isinstance(cell, str) and cell[:1] in PLAIN_STARTS) and tidy(cell) in BLANKS


def plain(cell: Cell) -> str:
    """The cell with full-width and half-width forms made ordinary. Not for names."""
    return unicodedata.normalize("NFKC", tidy(cell))


def keyword(cell: Cell) -> str:
    """A heading or choice, without the case, spaces and punctuation that people vary."""
    return re.sub(r"[\s_\-・.:*※]", "", plain(cell)).casefold()


def text(max_length: int) -> Parser[str]:
    def parse(cell: Cell) -> str:
        # Normalising it all would swap the variant kanji in names for their common forms.
        value = KANA_AND_MARK.sub(lambda pair: unicodedata.normalize("NFC", pair[0]), tidy(cell))
        has_control = not value.isprintable() and CONTROL.search(value)  # the first test is quicker
        if has_control or SPREADSHEET_ERROR.fullmatch(value):
            message = _("%(value)s holds a control character or a spreadsheet error.")
            raise CellError(message, value=repr(value)).on_a_form(UNUSABLE)
        if len(value) > max_length:
            raise CellError(_("This is longer than %(limit)s characters."), limit=max_length)
        return value

    return parse


def proper_name(max_length: int) -> Parser[str]:
    """A name or address, where '?' is what is left of a kanji that the encoding lacked."""
    as_text = text(max_length)

    def parse(cell: Cell) -> str:
        value = as_text(cell)
        if "?" in value or "\ufffd" in value:
            message = _(
                "'%(value)s' lost a character when saved. Save the original as UTF-8 or xlsx."
            )
            raise CellError(message, value=value)
        return value

    return parse


def kana(max_length: int) -> Parser[str]:
    as_name = proper_name(max_length)
    return lambda cell: as_name(plain(cell)).translate(HIRAGANA_TO_KATAKANA)


def email(cell: Cell) -> str:
    value = text(254)(plain(cell)).lower()
    try:
        validate_address(value)
    except ValidationError:
        raise CellError(_("'%(value)s' is not an e-mail address."), value=value) from None
    return value


def code(cell: Cell) -> str:
    """An identifier, without the hyphens and spaces that group it."""
    value = plain(cell)
    if forced := FORCED_TEXT.fullmatch(value):
        value = forced[1] or forced[2] or ""
    rounded_by_excel = isinstance(cell, int | float) and abs(cell) >= 10**15
    if rounded_by_excel or SCIENTIFIC.fullmatch(value):
        raise lost_digits(value)
    if formatted := FORMATTED_AS_NUMBER.fullmatch(value):
        return formatted[1].replace(",", "")
    return SEPARATORS.sub("", value.removeprefix("〒"))


def lost_digits(value: object) -> CellError:
    return CellError(
        _(
            "A spreadsheet took %(value)s for a number and digits were lost. "
            "Format the column as text and enter the values again."
        ),
        value=value,
    ).on_a_form(_("Type every digit of this number."))


def digits(length: int) -> Parser[str]:
    """A code of fixed length, whose leading zeros a spreadsheet may have dropped."""

    def parse(cell: Cell) -> str:
        value = code(cell)
        if not re.fullmatch(f"[0-9]{{1,{length}}}", value):
            message = _("'%(value)s' is not a code of %(length)s digits.")
            raise CellError(message, value=tidy(cell), length=length)
        return value.zfill(length)

    return parse


def number(low: int, high: int, places: int | None = None) -> Parser[Decimal]:
    def parse(cell: Cell) -> Decimal:
        # Excel shows 15 digits; the rest of a calculated float is binary noise.
        found = NUMBER.fullmatch(f"{cell:.15g}" if isinstance(cell, float) else plain(cell))
        if not found:
            if SCIENTIFIC.fullmatch(plain(cell)):
                raise lost_digits(cell)
            raise CellError(_("'%(value)s' is not a number."), value=tidy(cell))
        value = Decimal(found["figure"].replace(",", ""))
        if not low <= value <= high:
            message = _("%(value)s is not between %(low)s and %(high)s.")
            raise CellError(message, value=value, low=f"{low:,}", high=f"{high:,}")
        if places is None:
            return value
        if value != round(value, places):
            message = _("%(value)s has more than %(places)s decimal places.")
            raise CellError(message, value=value, places=places)
        return round(value, places)

    return parse


def whole(low: int, high: int) -> Parser[int]:
    as_number = number(low, high, places=0)
    return lambda cell: int(as_number(cell))


def reference(most: int = 100) -> Parser[str]:
    """Another system's name for a row, by which the same row is known again."""
    fitting = text(most)

    def parse(cell: Cell) -> str:
        code(cell)  # refuses one that a spreadsheet has rounded
        value = fitting(plain(cell))
        # 000123 saved again by Excel is 123, and must not count twice.
        return str(int(value)) if value.isdecimal() else value

    return parse


class Choice(Generic[T]):
    """Each value has its spellings, separated by spaces: its key, the usual Japanese, then more."""

    def __init__(self, spellings: Mapping[T, str]) -> None:
        self._spellings = {value: words.split()[:2] for value, words in spellings.items()}
        self._values = {keyword(w): v for v, words in spellings.items() for w in words.split()}

    def __call__(self, cell: Cell) -> T:
        try:
            return self._values[keyword(cell)]
        except KeyError:
            usual = ", ".join(map(self.name_of, self._spellings))
            message = _("'%(value)s' is not one of: %(choices)s.")
            raise CellError(message, value=tidy(cell), choices=usual) from None

    def name_of(self, value: Any) -> str:
        """Of a value, or of any of its spellings."""
        known: Any = self._values.get(keyword(value), value) if isinstance(value, str) else value
        words = self._spellings.get(known, [""])
        return words[-1] if reads_japanese() else "/".join(words)


yes_or_no = Choice(
    {
        True: "yes はい y true 1 あり 有 有り 要 する 希望 希望する ○ 〇",
        False: "no いいえ n false 0 なし 無 無し 不要 しない 希望しない ×",
    }
)
