"""HTML to PDF with WeasyPrint. The stylesheet and fonts are loaded once a process."""

import threading
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from django.contrib.staticfiles import finders
from weasyprint import CSS, HTML
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher

SHEET_SCALES = (1, 1.1, 1.25)
GETA = "〓"  # what Japanese printers set in place of a character they lack

# Pango's font map is shared, and is not safe across threads.
_one_at_a_time = threading.Lock()


class Typeset(NamedTuple):
    pdf: bytes
    unprintable: str  # characters that no installed font has


def _fetch_nothing() -> Any:
    """The stylesheet is handed over, and charts and the logo are inline."""
    return URLFetcher(allowed_protocols=("data",))


@cache
def _fonts() -> Any:
    return FontConfiguration()


@cache
def _stylesheet(name: str) -> Any:
    source = Path(str(finders.find(f"billing/{name}.css"))).read_text("utf-8")
    return CSS(string=source, font_config=_fonts(), url_fetcher=_fetch_nothing())


def typeset(html: str, style: Literal["invoice", "letter"] = "invoice") -> Typeset:
    pdf, missing = _render(html, style)
    if missing:
        pdf, _missing = _render(html.translate(dict.fromkeys(missing, GETA)), style)
    return Typeset(pdf, "".join(map(chr, sorted(missing))))


def _render(html: str, style: str) -> tuple[bytes, set[int]]:
    """An invoice that overflows is laid out on a larger sheet and reduced to A4, while legible.

    A letter never is: its address must meet the window, and its barcode keep its size.
    """
    with _one_at_a_time:
        stylesheet, fonts = _stylesheet(style), _fonts()
        page = HTML(string=html, url_fetcher=_fetch_nothing())
        for scale in SHEET_SCALES if style == "invoice" else (1,):
            sheet = CSS(string=f"@page {{ size: {210 * scale}mm {297 * scale}mm }}")
            document = page.render(stylesheets=[stylesheet, sheet], font_config=fonts)
            if len(document.pages) == 1:
                break
        pdf = document.write_pdf(zoom=1 / scale)
        return pdf, {code for font in document.fonts.values() for code in font.missing}
