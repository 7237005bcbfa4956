"""The history of usage, and its downloads."""

from datetime import date
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render

from accounts.access import invoices_of
from accounts.models import User
from billing.contracts.company.models import Company
from billing.contracts.models import Contract
from billing.documents.download import pdf_response
from billing.documents.year import year_pdf
from billing.invoicing.history import UsageRecord, by_month, usage_history
from billing.invoicing.models import own_invoices
from billing.invoicing.reissues import stands
from billing.toolkit import clock
from billing.toolkit.tables.writer import csv_lines
from portal.charts import columns
from portal.context import company_of
from portal.views.base import about_a_contract, customer_page, own_contracts

CSV_HEADINGS = ("start", "end", "days", "usage", "daily_average", "estimated", "charge", "invoice")
JAPANESE_HEADINGS = (
    "開始日",
    "検針日",
    "日数",
    "ご使用量（㎥）",
    "1日平均（㎥）",
    "推定",
    "ガス料金（円）",
    "請求書番号",
)


def _history(request: HttpRequest, contract: Contract) -> list[UsageRecord]:
    return usage_history(contract, company_of(request) or Company(), clock.today())


def usage_context(
    request: HttpRequest, contract: Contract, year: str = "", *, in_yen: bool = False
) -> dict[str, Any]:
    months = by_month(_history(request, contract))
    years = sorted({str(each.month.year) for each in months}, reverse=True)
    if not months:
        return {}
    last = date(int(year), 12, 1) if year in years else months[-1].month
    return {
        "columns": columns(months, last, in_yen=in_yen),
        "years": years,
        "year": year if year in years else "",
        "in_yen": in_yen,
    }


@customer_page
@about_a_contract
def usage(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    shown = usage_context(
        request, contract, request.GET.get("year", ""), in_yen=request.GET.get("unit") == "yen"
    )
    billed = own_invoices().filter(stands(), contract=contract, customer=contract.customer_id)
    context = {
        "contract": contract,
        "contracts": own_contracts(user),
        "billed_years": billed.dates("issued_on", "year", "DESC"),
        **shown,
    }
    return render(request, "portal/usage.html", context)


@customer_page
@about_a_contract
def usage_csv(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    is_japanese = request.GET.get("headings") == "ja"
    yes, no = ("はい", "いいえ") if is_japanese else ("yes", "no")
    rows = (
        [
            r.start,
            r.end,
            r.days,
            r.usage,
            str(r.daily_average),
            yes if r.is_estimate else no,
            r.amount,
            r.invoice_number,
        ]
        for r in _history(request, contract)
    )
    headers = {"Content-Disposition": 'attachment; filename="usage.csv"'}
    lines = csv_lines(JAPANESE_HEADINGS if is_japanese else CSV_HEADINGS, rows)
    return HttpResponse(lines, "text/csv; charset=utf-8", headers=headers)


@customer_page
def year_statement(
    request: HttpRequest, user: User, contract_id: str, year: str
) -> HttpResponseBase:
    """By its invoices, so that a former holder keeps theirs."""
    own = invoices_of(user).filter(contract=int(contract_id), issued_on__year=year)
    latest = own.order_by("number").last()
    if latest is None:
        raise Http404
    pdf = year_pdf(latest.contract, latest.customer, int(year), clock.today())
    return pdf_response(pdf, f"gas-{year}.pdf")
