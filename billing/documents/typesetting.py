"""HTML to PDF with WeasyPrint. The stylesheet and fonts are loaded once a process."""

import threading
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from django.contrib.staticfiles import finders
from weasyprint import CSS, HTML
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher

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
    with _one_at_a_time:
        stylesheet, fonts = _style()
        page = HTML(string=html, url_fetcher=_fetch_nothing())
        document = page.render(stylesheets=[stylesheet], font_config=fonts)
        pdf = document.write_pdf()
        return pdf, {code for font in document.fonts.values() for code in font.missing}
