"""A sheet for a window envelope: the address, a message, and perhaps a slip to tear off."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from barcode import Gs1_128
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.html import format_html

from billing.contracts.company.models import Company
from billing.contracts.models import Customer
from billing.invoicing.slips.barcode import printed_lines
from billing.invoicing.slips.models import Slip
from billing.toolkit.banks import directory
from billing.toolkit.banks.kana import bank_kana

QUIET_MODULES = 12  # a scanner needs ten blank ones on each side
MODULE_MM = 0.19  # the narrowest bar. With its quiet zones the code is under 60 mm wide.


@dataclass(frozen=True)
class Letter:
    customer: Customer
    place: tuple[str, str]  # a postal code and an address
    day: date
    subject: str
    body: str
    slip: Slip | None = None


def letter_pdf(letter: Letter, company: Company) -> bytes:
    context: dict[str, Any] = {"letter": letter, "slip": letter.slip, "company": company}
    if letter.slip and letter.slip.barcode:
        context["barcode"] = barcode_drawing(letter.slip.barcode)
    if letter.slip and company.has_bank_account:
        context["bank"] = directory.describe(company.bank_code, company.branch_code)
        context["holder"] = bank_kana(company.name_kana)
    return sheet_pdf("billing/letter.html", context)


def sheet_pdf(template: str, context: Mapping[str, Any]) -> bytes:
    from billing.documents.typesetting import typeset  # WeasyPrint takes a second to import

    with translation.override("ja"):
        html = render_to_string(template, context)
    return typeset(html, "letter").pdf


def barcode_drawing(code: str) -> dict[str, Any]:
    [modules] = Gs1_128(code).build()
    bars = re.finditer("1+", modules)
    return {
        "modules": str(len(modules)),
        "with_margins": f"-{QUIET_MODULES} 0 {len(modules) + 2 * QUIET_MODULES} 1",
        "width": f"{len(modules) * MODULE_MM:.2f}mm",
        "path": "".join(f"M{bar.start()} 0H{bar.end()}V1H{bar.start()}Z" for bar in bars),
        "lines": printed_lines(code),
    }


def unprintable(text: str) -> str:
    """The characters that would print as 〓. The main font has all of Shift JIS."""
    rare = "".join(each for each in text if not each.encode("cp932", "ignore"))
    if not rare:
        return ""
    from billing.documents.typesetting import typeset

    return typeset(format_html('<html lang="ja"><p>{}', rare)).unprintable
