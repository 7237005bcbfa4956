"""The invoice as a printed page. It is Japanese whatever language the reader browses in."""

from datetime import date

from django.template.loader import render_to_string
from django.utils import translation

from billing.documents.breakdown import breakdowns, with_breakdown
from billing.documents.chart import usage_bars
from billing.invoicing.models import Invoice, LineKind

LAST_COMMON_CHARACTER = "\uffff"


def title(invoice: Invoice) -> str:
    if invoice.corrects_id:
        return "ガス料金訂正のお知らせ"
    has_gas = any(line.kind == LineKind.GAS for line in invoice.lines.all())
    return "ガス料金ご請求書" if has_gas else "ご請求書"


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
        "title": title(invoice),
        "breakdowns": explained,
        "bars": usage_bars((date.fromisoformat(day), m3, guess) for day, m3, guess in usage),
        "has_rare_kanji": max(invoice.recipient["name"]) > LAST_COMMON_CHARACTER,
    }
    with translation.override("ja"):
        return render_to_string("billing/invoice.html", context)
