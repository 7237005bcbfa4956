"""The fonts of our papers, and which of them sets a name.

Without them a page comes out as boxes, and an invoice's PDF is never made again.
"""

import re
import subprocess
from functools import cache

import uharfbuzz as hb
from django.utils.translation import gettext_noop as _

from billing.rules.errors import BillingError

PACKAGES = {  # in order of preference, as in the stylesheets
    "BIZ UDPGothic": "fonts-morisawa-bizud-gothic",
    "IPAmjMincho": "fonts-ipamj-mincho",
    "WenQuanYi Micro Hei": "fonts-wqy-microhei",
}
MAIN = next(iter(PACKAGES))
SELECTORS = "\ufe00-\ufe0d\U000e0100-\U000e01ef"
VARIANT = re.compile(f"\\w[{SELECTORS}]")  # a character, and the form of it that is meant
CHARACTER = re.compile(f"{VARIANT.pattern}|.", re.DOTALL)
WORDS = f"[\\w \u3000\u0300-\u036f\u3099\u309a{SELECTORS}]+"  # with their accents and marks
MARKUP_OR_WORDS = re.compile(f"<(title|style)>.*?</\\1>|<[^>]*>|(?P<words>{WORDS})", re.DOTALL)
LONGEST_NAME = 30


class MissingFontsError(BillingError):
    pass


@cache
def require_fonts() -> None:
    try:
        listed = subprocess.run(["fc-list", ":", "family"], capture_output=True, check=False)
        missing = [
            name for family, name in PACKAGES.items() if family.encode() not in listed.stdout
        ]
    except FileNotFoundError:
        missing = ["fontconfig"]
    if missing:
        message = _(
            "This machine lacks fonts that names need, so it makes no PDFs. "
            "Install %(packages)s, or run deploy/install-system-packages."
        )
        raise MissingFontsError(message, packages=", ".join(missing))


def with_fonts_chosen(html: str) -> str:
    """Name the font for the words that the main one cannot set.

    Pango picks a font by the character alone, and so loses the form that a selector asks for.
    """

    def chosen(found: re.Match[str]) -> str:
        words = found["words"]
        if not words or words.isascii() or (family := _family_for(words)) == MAIN:
            return found[0]
        if family and len(words) <= LONGEST_NAME:  # one name looks best in one typeface
            return _set_in(family, words)
        return VARIANT.sub(lambda variant: _set_in(_family_for(variant[0]), variant[0]), words)

    return MARKUP_OR_WORDS.sub(chosen, html)


def family_of_name(text: str) -> str | None:
    """Return the font that has all of a short text, if the main one does not."""
    if len(text) > LONGEST_NAME or _main_characters().issuperset(text):
        return None
    return None if (family := _family_for(text)) == MAIN else family


def unknown_variants(text: str) -> set[str]:
    """Return the characters, each with its selector, whose form no font has."""
    return {each for each in VARIANT.findall(text) if not _family_for(each)}


def has_glyph(font: hb.Font, character: str) -> bool:
    """Whether the font has the character, in the form that any selector after it asks for."""
    find = font.get_variation_glyph if len(character) > 1 else font.get_nominal_glyph
    return bool(find(*map(ord, character)))


def _family_for(text: str) -> str | None:
    characters = {*CHARACTER.findall(text)}
    fit = (each for each in PACKAGES if all(has_glyph(_font(each), c) for c in characters))
    return next(fit, None)


def _set_in(family: str | None, text: str) -> str:
    return f"<span style=\"font-family: '{family}'\">{text}</span>" if family else text


@cache
def _main_characters() -> frozenset[str]:
    return frozenset(map(chr, _font(MAIN).face.unicodes))


@cache
def _font(family: str) -> hb.Font:
    found = subprocess.check_output(["fc-match", "--format=%{index} %{file}", family], text=True)
    index, path = found.split(" ", 1)
    return hb.Font(hb.Face(hb.Blob.from_file_path(path), int(index)))
