"""A sheet for a window envelope: the address, a message, and perhaps a slip to tear off."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

import segno
from barcode import Gs1_128
from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.company.models import Company
from billing.contracts.models import Customer
from billing.documents.figures import postal, printed_day, printed_yen
from billing.documents.typesetting.sheets import Bars, Personal, Sheet
from billing.invoicing.slips.barcode import printed_lines
from billing.invoicing.slips.models import Slip
from billing.toolkit.banks import directory
from billing.toolkit.banks.kana import bank_kana

QUIET_MODULES = 12  # a scanner needs ten blank ones on each side
MODULE_MM = 25.4 / 150  # the narrowest bar: 2 dots at 300 dpi, and 4 at 600
BARCODE_MODULES = 288  # for the 44 digits
LONG_ADDRESS, LONG_NAME = 50, 26  # then the type is smaller, to stay in the window


@dataclass(frozen=True)
class Letter:
    customer: Customer
    place: tuple[str, str]  # a postal code and an address
    day: date
    subject: str
    body: str
    slip: Slip | None = None
    link: str = ""  # printed as a QR code. Each address is laid out afresh, so keep them few


def letter_pdf(letter: Letter, company: Company) -> bytes:
    from billing.documents.typesetting import filling

    return filling.sheet_pdf(letter_sheet(letter, sender_of(company))).pdf


def sender_of(company: Company) -> dict[str, Any]:
    """What all its letters print."""
    names = ("name", "postal_code", "address", "phone", "emergency_phone", "is_fictitious")
    sender = {name: getattr(company, name) for name in (*names, "colour", "logo")}
    with translation.override("ja"):
        account = company.get_account_type_display(), company.account_number
        place = (
            directory.describe(company.bank_code, company.branch_code)
            if company.has_bank_account
            else ""
        )
    return sender | {"bank": place and " ".join((place, *account, bank_kana(company.name_kana)))}


def letter_sheet(letter: Letter, sender: dict[str, Any]) -> Sheet:
    customer, (postal_code, address), slip = letter.customer, letter.place, letter.slip
    fixed = {"company": sender, "barcode_width": f"{BARCODE_MODULES * MODULE_MM:.4f}mm"}
    if letter.link:
        fixed["link_code"] = qr_code(letter.link)
    fields = {
        "postal_code": postal(postal_code),
        "address": Personal(address),
        "addressee": Personal(customer.addressee),
        "is_long": len(address) > LONG_ADDRESS or len(customer.addressee) > LONG_NAME,
        "day": printed_day(letter.day),
        "customer_number": customer.number,
        "subject": letter.subject,
        "body": Personal(letter.body),
        "slip": slip and _slip(slip, customer),
    }
    return Sheet("billing/letter.html", "letter", letter.subject, sender["name"], fixed, fields)


@cache
def qr_code(url: str) -> str:
    return segno.make(url, error="l").svg_inline(omitsize=True, border=0)


def _slip(slip: Slip, customer: Customer) -> dict[str, Any]:
    return {
        "number": str(slip),
        "is_reissue": bool(slip.reissue),
        "amount": printed_yen(slip.amount),
        "tax": slip.tax and printed_yen(slip.tax),
        "due_on": printed_day(slip.due_on),
        "late_price": slip.early_until
        and {
            "until": printed_day(slip.early_until),
            "amount": printed_yen(slip.amount + slip.surcharge),
            "surcharge": printed_yen(slip.surcharge),
        },
        "usable_until": printed_day(slip.usable_until),
        "payer": Personal(_shortened(customer.name, 40)),
        "short_payer": Personal(_shortened(customer.name, 20)),
        "bars": slip.barcode
        and Bars(
            tuple(
                (at / BARCODE_MODULES, width / BARCODE_MODULES, 1.0)
                for at, width in _bars(slip.barcode)
            ),
            is_barcode=True,
        ),
        "digits": slip.barcode and [*printed_lines(slip.barcode)],
    }


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _bars(code: str) -> list[tuple[int, int]]:
    """Where each starts and how wide it is, in modules."""
    [modules] = Gs1_128(code).build()
    return [(bar.start(), len(bar[0])) for bar in re.finditer("1+", modules)]


def sheet_pdf(template: str, context: Mapping[str, Any]) -> bytes:
    from billing.documents.typesetting.whole import typeset

    with translation.override("ja"):
        html = render_to_string(template, context)
    return typeset(html, "letter").pdf


def barcode_drawing(code: str) -> dict[str, Any]:
    """For a page."""
    return {
        "with_margins": f"-{QUIET_MODULES} 0 {BARCODE_MODULES + 2 * QUIET_MODULES} 1",
        "path": "".join(f"M{at} 0H{at + width}V1H{at}Z" for at, width in _bars(code)),
        "lines": printed_lines(code),
    }
