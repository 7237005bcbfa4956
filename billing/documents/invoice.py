"""The invoice as a printed page. It is Japanese whatever language the reader browses in."""

from datetime import date
from functools import cache

import segno
from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.contracts.company.models import Company
from billing.documents.breakdown import breakdowns, with_breakdown
from billing.documents.chart import usage_bars
from billing.invoicing.models import Invoice, LineKind

LAST_COMMON_CHARACTER = "\uffff"


def title(invoice: Invoice) -> str:
    if invoice.corrects_id:
        return _("Correction of a gas bill")
    has_gas = any(line.kind == LineKind.GAS for line in invoice.lines.all())
    return _("Gas invoice") if has_gas else pgettext("title", "Invoice")


@cache
def _qr_code(url: str) -> str:
    return segno.make(url, error="l").svg_inline(omitsize=True, border=0)


def invoice_html(invoice_id: int) -> str:
    invoice = with_breakdown(Invoice.objects.all()).get(pk=invoice_id)
    usage = invoice.details.get("recent_usage", [])
    # A settled estimate gets one line on an invoice; a correction explains its charges in full.
    explained = [
        breakdown
        for breakdown in breakdowns(invoice)
        if invoice.corrects_id or breakdown.line.kind == LineKind.GAS
    ]
    context = {
        "invoice": invoice,
        "brand": Company.current(),
        "breakdowns": explained,
        "portal_url": (portal_url := f"{settings.SITE_URL}/my/"),
        "portal_code": _qr_code(portal_url),
        "bars": usage_bars((date.fromisoformat(day), m3, guess) for day, m3, guess in usage),
        "has_rare_kanji": max(invoice.recipient["name"]) > LAST_COMMON_CHARACTER,
    }
    with translation.override("ja"):
        return render_to_string("billing/invoice.html", {**context, "title": title(invoice)})
