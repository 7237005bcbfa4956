"""HTML to PDF with WeasyPrint. The stylesheet and fonts are loaded once a process."""

import threading
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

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
    """Our documents need no URL: the stylesheet is handed over, and charts are inline."""
    return URLFetcher(allowed_protocols=())


@cache
def _style() -> tuple[Any, Any]:
    fonts = FontConfiguration()
    source = Path(str(finders.find("billing/invoice.css"))).read_text("utf-8")
    return CSS(string=source, font_config=fonts, url_fetcher=_fetch_nothing()), fonts


def typeset(html: str) -> Typeset:
    pdf, missing = _render(html)
    if missing:
        pdf, _missing = _render(html.translate(dict.fromkeys(missing, GETA)))
    return Typeset(pdf, "".join(map(chr, sorted(missing))))


def _render(html: str) -> tuple[bytes, set[int]]:
    """What overflows is laid out on a larger sheet and reduced to A4, while still legible."""
    with _one_at_a_time:
        stylesheet, fonts = _style()
        page = HTML(string=html, url_fetcher=_fetch_nothing())
        for scale in SHEET_SCALES:
            sheet = CSS(string=f"@page {{ size: {210 * scale}mm {297 * scale}mm }}")
            document = page.render(stylesheets=[stylesheet, sheet], font_config=fonts)
            if len(document.pages) == 1:
                break
        pdf = document.write_pdf(zoom=1 / scale)
        return pdf, {code for font in document.fonts.values() for code in font.missing}
