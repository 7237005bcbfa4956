"""A statement's sheet: a row for each invoice that it encloses, and their sum."""

from collections.abc import Sequence

from billing.contracts.company.models import Company
from billing.documents.letter import sheet_pdf
from billing.invoicing.late_prices import as_issued
from billing.invoicing.models import Invoice


def statement_name(invoices: Sequence[Invoice]) -> str:
    return f"statement-{invoices[0]}.pdf"


def statement_pdf(invoices: Sequence[Invoice]) -> bytes:
    """It is made from the frozen invoices each time, and is not kept."""
    context = {
        "invoices": invoices,
        "first": invoices[0],
        "prices": as_issued(invoices),
        "month": max(invoice.arose_on for invoice in invoices),
        "company": Company.issuer(),
        "total": sum(invoice.total for invoice in invoices),
        "tax": sum(invoice.tax for invoice in invoices),
        "credit": sum(invoice.credit_applied for invoice in invoices),
        "to_pay": sum(invoice.to_pay for invoice in invoices),
    }
    return sheet_pdf("billing/statement.html", context)
