"""The invoice as a printed page. It is Japanese whatever language the reader browses in."""

from datetime import date
from typing import Any, cast

from django.conf import settings
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.contracts.company.models import Company
from billing.contracts.models import METHOD_LABELS
from billing.documents.advice import extra_working, how_to_pay, late_price, slashed
from billing.documents.breakdown import Breakdown, breakdowns
from billing.documents.chart import usage_bars
from billing.documents.figures import cubic_metres, figure, postal, printed_day, printed_yen
from billing.documents.letter import qr_code
from billing.documents.typesetting.sheets import BLANK, Bars, Personal, Sheet
from billing.invoicing.models import Invoice, InvoiceLine, LineKind
from billing.rules.steps import Rounding

BAR_MARGIN = 0.19  # of a month's width, on each side


def title(invoice: Invoice) -> str:
    if invoice.details.get("settles_work"):
        return _("Settlement of work")
    if invoice.corrects_id:
        return _("Correction of a gas bill")
    has_gas = any(line.kind == LineKind.GAS for line in invoice.all_lines)
    return _("Gas invoice") if has_gas else pgettext("title", "Invoice")


def invoice_sheet(invoice: Invoice, brand: Company) -> Sheet:
    """Call it with Japanese as the language."""
    heading, portal_url = title(invoice), f"{settings.SITE_URL}/my/"
    fixed = {
        "title": heading,
        "issuer": invoice.issuer,
        "colour": brand.colour,
        "logo": brand.logo,
        "portal_url": portal_url,
        "portal_code": qr_code(portal_url),
    }
    # A settled estimate gets one line on an invoice; a correction explains its charges in full.
    explained = [
        b for b in breakdowns(invoice) if invoice.corrects_id or b.line.kind == LineKind.GAS
    ]
    next_rate = invoice.details.get("next_rate")
    fields = {
        "number": str(invoice),
        "issued_on": printed_day(invoice.issued_on),
        "is_qualified": invoice.total >= 0 or not invoice.corrects_id,
        "is_return_invoice": invoice.is_return_invoice,
        "payment": _payment(invoice),
        "recipient": _recipient(invoice.recipient),
        "lines": [_line(line) for line in invoice.all_lines],
        "sums": _sums(invoice),
        "correction": _correction(invoice) if invoice.corrects_id else None,
        "chart": _chart(invoice.details.get("recent_usage", [])),
        "arose_on": printed_day(invoice.arose_on),
        "periods": [_period(each) for each in explained],
        "next_rate": next_rate
        and {
            "month": str(next_rate["month"]),
            "rate": figure(next_rate["rate"]),
            "table": next_rate["table"],
        },
    }
    named = f"{heading} No. {invoice}", invoice.issuer["name"]
    return Sheet("billing/invoice.html", "invoice", *named, fixed, fields)


def _payment(invoice: Invoice) -> dict[str, Any]:
    to_pay, label = invoice.to_pay, "ご請求金額"
    if to_pay < 0:
        label = "減額する金額"
    elif invoice.credit_applied:
        label = "差引お支払金額"
    elif invoice.corrects_id:
        label = "追加のご請求金額"
    return {
        "label": label,
        "amount": figure(abs(to_pay)),
        "is_long": to_pay >= 10**6,
        "due_on": to_pay > 0 and printed_day(invoice.due_on, with_weekday=True),
        "method": str(METHOD_LABELS[invoice.payment_method]),
        "advice": how_to_pay(invoice),
        "late_price": late_price(invoice),
    }


def _recipient(recipient: dict[str, str]) -> dict[str, Any]:
    is_elsewhere = recipient["supply_address"] != recipient["address"]
    return {
        "postal_code": postal(recipient["postal_code"]),
        "address": Personal(recipient["address"]),
        "name": Personal(recipient["name"]),
        "customer_number": recipient["customer_number"],
        "supply_point": recipient["supply_point"],
        "supply_address": is_elsewhere and Personal(recipient["supply_address"]),
    }


def _line(line: InvoiceLine) -> dict[str, Any]:
    after, was, change = line.charge, "", ""
    if after and line.kind != LineKind.GAS and (before := after.replaces):
        days = f"{slashed(before.start)}～{before.end.month}/{before.end.day}"
        was, guessed = f"{days}（No. {before.line.invoice}）", "（推定）" * after.is_estimate
        change = (
            f"{cubic_metres(before.usage)} {printed_yen(before.amount)} → "
            f"{cubic_metres(after.usage)}{guessed} {printed_yen(after.amount)}"
        )
    return {
        "description": line.description + "（消費税対象外）" * (not line.tax_percent),
        "working": extra_working(line.extra),
        "was": was,
        "change": change,
        "amount": printed_yen(line.amount),
    }


def _sums(invoice: Invoice) -> dict[str, Any]:
    credit, label = invoice.credit_applied, "お預かり金の充当"
    if credit < 0:
        label = "精算額のうち、未払いの推定分に充てた額"
    elif invoice.details.get("reinstates"):
        label = "先の減額の取消"
    outside_tax = invoice.outside_tax
    return {
        "total": printed_yen(invoice.total),
        "bands": [
            {"percent": str(b.percent), "total": printed_yen(b.total), "tax": printed_yen(b.tax)}
            for b in invoice.tax_bands
        ],
        "outside_tax": outside_tax and printed_yen(outside_tax),
        "credit": credit and {"label": label, "amount": printed_yen(-credit)},
        "to_pay": printed_yen(invoice.to_pay),
    }


def _correction(invoice: Invoice) -> dict[str, Any]:
    original = cast(Invoice, invoice.corrects)
    return {
        "number": str(original),
        "issued_on": printed_day(original.issued_on),
        "is_our_mistake": not invoice.details.get("settles_work"),
        "reason": Personal(invoice.details.get("reason", "")),
        "totals": [
            {"total": printed_yen(total), "tax": printed_yen(tax)}
            for total, tax in invoice.before_and_after
        ],
    }


def _chart(periods: list[Any]) -> dict[str, Any] | None:
    bars = usage_bars((date.fromisoformat(day), m3, is_guess) for day, m3, is_guess in periods)
    if not bars:
        return None
    drawn: dict[str, list[tuple[float, float, float]]] = {"past": [], "latest": [], "guessed": []}
    for place, bar in enumerate(bars):
        if bar.height:
            kind = "guessed" if bar.is_estimate else "latest" if bar is bars[-1] else "past"
            drawn[kind].append(
                ((place + BAR_MARGIN) / len(bars), (1 - 2 * BAR_MARGIN) / len(bars), bar.height)
            )
    return {
        **{kind: Bars(tuple(own)) for kind, own in drawn.items()},
        "is_long": any((bar.usage or 0) > 999 for bar in bars),
        "usage": [BLANK if b.usage is None else f"{b.usage}{'*' * b.is_estimate}" for b in bars],
        "months": [f"{bar.month.month}月" for bar in bars],
        "years": [str(bar.month.year) if bar.shows_year else BLANK for bar in bars],
    }


def _period(breakdown: Breakdown) -> dict[str, Any]:
    charge, table = breakdown.charge, breakdown.table
    return {
        "month": f"{charge.end.month}月",
        "start": printed_day(charge.start),
        "end": printed_day(charge.end),
        "days": str(charge.days),
        "plan": charge.plan_name,
        "metering": [[*fact] for fact in breakdown.metering],
        "has_fine_rates": any(step.rounding == Rounding.CUT_TO_DECIMALS for step in charge.trace),
        "rate_parts": [[*fact] for fact in breakdown.rate_parts],
        "steps": [
            {
                "label": step.label,
                "formula": step.formula + f"（{step.rounding}）" * bool(step.rounding) or BLANK,
                "result": step.result,
                "is_total": step.is_total,
                "is_net_of_tax": step.is_net_of_tax,
            }
            for step in (table, *breakdown.charge_steps)
        ],
        "note": breakdown.note,
    }
