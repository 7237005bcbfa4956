"""HTML to PDF with WeasyPrint. The stylesheet and fonts are loaded once a process."""

import threading
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from django.contrib.staticfiles import finders
from weasyprint import CSS, HTML
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher

from billing.documents.typesetting.fonts import require_fonts, unknown_variants, with_fonts_chosen

SHEET_SCALES = (1, 1.1, 1.25)
GETA = "〓"  # what Japanese printers set in place of a character they lack
BARS = """
    [data-bars] { position: relative; height: 100% }
    [data-bars] svg { position: absolute; width: 100%; height: 100% }
    [data-bars] i { position: absolute; bottom: 0; background: currentColor }
"""

# Pango's font map is shared, and is not safe across threads.
one_at_a_time = threading.RLock()


class Typeset(NamedTuple):
    pdf: bytes
    unprintable: str  # characters, and forms of them, that no installed font has


def _fetch_nothing() -> Any:
    """The stylesheet is handed over, and charts and the logo are inline."""
    return URLFetcher(allowed_protocols=("data",))


@cache
def _fonts() -> Any:
    return FontConfiguration()


@cache
def _stylesheet(name: str) -> Any:
    source = Path(str(finders.find(f"billing/{name}.css"))).read_text("utf-8")
    return CSS(string=BARS + source, font_config=_fonts(), url_fetcher=_fetch_nothing())


def typeset(html: str, style: str = "invoice", title: str = "", author: str = "") -> Typeset:
    require_fonts()
    pdf, missing = _render(html, style, title, author)
    if missing:
        pdf, _missing = _render(html.translate(dict.fromkeys(missing, GETA)), style, title, author)
    return Typeset(pdf, "".join(sorted({*map(chr, missing), *unknown_variants(html)})))


def lay_out(html: str, style: str, scale: float = 1) -> Any:
    """Hold `one_at_a_time` for as long as the document is in use."""
    sheet = CSS(string=f"@page {{ size: {210 * scale}mm {297 * scale}mm }}")
    page = HTML(string=with_fonts_chosen(html), url_fetcher=_fetch_nothing())
    return page.render(stylesheets=[_stylesheet(style), sheet], font_config=_fonts())


def _render(html: str, style: str, title: str, author: str) -> tuple[bytes, set[int]]:
    """An invoice that overflows is laid out on a larger sheet and reduced to A4, while legible.

    A letter never is: its address must meet the window, and its barcode keep its size.
    """
    with one_at_a_time:
        for scale in SHEET_SCALES if style == "invoice" else (1,):
            document = lay_out(html, style, scale)
            if len(document.pages) == 1:
                break
        if title:
            document.metadata.title, document.metadata.authors = title, [author]
        pdf = document.write_pdf(zoom=1 / scale)
        return pdf, {code for font in document.fonts.values() for code in font.missing}
