"""A statement's sheet: a row for each invoice that it encloses, and their sum."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from django.utils import translation

from billing.contracts.company.models import Company
from billing.documents.figures import cubic_metres, figure
from billing.documents.letter import sheet_pdf
from billing.documents.typesetting.sheets import BLANK, Personal, Sheet
from billing.invoicing.late_prices import as_issued
from billing.invoicing.models import Invoice, LineKind
from billing.toolkit.batches import batched

LONG_FROM = 50  # invoices. Laying out a table takes a second for each hundred rows
LINES_A_PAGE, ADDRESS_WIDTH = 50, 26


def statement_name(invoices: Sequence[Invoice]) -> str:
    return f"statement-{invoices[0]}.pdf"


def statement_pdf(invoices: Sequence[Invoice]) -> bytes:
    """It is made from the frozen invoices each time, and is not kept."""
    company, is_long = Company.issuer(), len(invoices) >= LONG_FROM
    context = {
        "invoices": invoices,
        "is_long": is_long,
        "first": invoices[0],
        "prices": as_issued(invoices),
        "month": max(invoice.arose_on for invoice in invoices),
        "company": company,
        "total": sum(invoice.total for invoice in invoices),
        "tax": sum(invoice.tax for invoice in invoices),
        "credit": sum(invoice.credit_applied for invoice in invoices),
        "to_pay": sum(invoice.to_pay for invoice in invoices),
    }
    front = sheet_pdf("billing/statement.html", context)
    return _with_list(front, invoices, company) if is_long else front


def _with_list(front: bytes, invoices: Sequence[Invoice], company: Company) -> bytes:
    """The list's pages all have one shape, so they are laid out once."""
    from billing.documents.typesetting import filling, pdf

    with translation.override("ja"):
        lines = [line for invoice in invoices for line in _lines(invoice)]
    title, parts = f"一括請求書 {invoices[0]}", [*batched(lines, LINES_A_PAGE)]
    pages, empty = pdf.read_pages(front), _line(*[BLANK] * 6)
    for number, some in enumerate(parts, start=1):
        fields = {
            "heading": f"お客さま番号 {invoices[0].recipient['customer_number']}",
            "page": f"明細 {number} / {len(parts)}",
            "lines": [*some, *[empty] * (LINES_A_PAGE - len(some))],
        }
        fixed = {"colour": company.colour}
        sheet = Sheet("billing/statement_list.html", "letter", title, company.name, fixed, fields)
        pages += filling.sheet_pages(sheet)
    return pdf.write(pages, title, company.name)


def _lines(invoice: Any) -> Iterator[dict[str, str]]:
    """A long address, or a second period, runs on to the next line."""
    address = [*map("".join, batched(_letters(invoice.recipient["supply_address"]), ADDRESS_WIDTH))]
    gas = (each for each in invoice.all_lines if each.kind == LineKind.GAS)
    columns = (
        address,
        [str(invoice)],
        [cubic_metres(each.charge.usage) for each in gas],
        [str(invoice.get_payment_method_display())],
        [figure(invoice.total)],
        [figure(invoice.tax)],
    )
    return (_line(*cells) for cells in zip_longest(*columns, fillvalue=BLANK))


def _letters(text: str) -> list[str]:
    """Each with the variation selector that follows it."""
    return re.findall(".[\ufe00-\ufe0f\U000e0100-\U000e01ef]?", text)


def _line(address: str, *cells: str) -> dict[str, str]:
    names = ("number", "usage", "method", "total", "tax")
    return {"address": Personal(address), **dict(zip(names, cells, strict=True))}
