"""The signed-in pages. Another customer's record is simply not found."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from accounts.access import contracts_of, customers_of, invoices_of
from accounts.models import User
from billing import clock
from billing.contracts.models import Contract
from billing.documents.archive import DamagedPdfError
from billing.documents.breakdown import breakdowns, with_breakdown
from billing.documents.chart import usage_bars
from billing.documents.download import pdf_response
from billing.invoicing.history import usage_history
from billing.ledger.balances import amount_owed
from billing.payments.balances import unpaid

logger = logging.getLogger(__name__)
INVOICES_A_PAGE = 24


def customer_page(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    @wraps(view)
    def with_user(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        return view(request, request.user, **kwargs)

    return login_required(require_safe(never_cache(with_user)))


def _contracts(user: User) -> list[Contract]:
    return sorted(contracts_of(user), key=lambda contract: (bool(contract.end_date), contract.pk))


def _usage_context(contract: Contract) -> dict[str, Any]:
    records = usage_history(contract, clock.today())
    bars = usage_bars((record.end, record.usage, record.is_estimate) for record in records)
    return {"contract": contract, "records": records[::-1], "bars": bars}


@customer_page
def home(request: HttpRequest, user: User) -> HttpResponse:
    customers = list(customers_of(user).order_by("pk"))
    if not customers:
        if user.is_staff:
            return redirect("admin:index")
        return render(request, "portal/no_contract.html")
    bills = invoices_of(user).annotate(left=unpaid())
    context = {
        "customer": customers[0],
        "owed": sum(map(amount_owed, customers)),
        "latest": bills.filter(corrects=None).order_by("-number").first(),
        "unpaid": list(bills.filter(left__gt=0).order_by("due_on", "number")),
        "today": clock.today(),
        "contracts": [_usage_context(contract) for contract in _contracts(user)],
    }
    return render(request, "portal/home.html", context)


@customer_page
def usage(request: HttpRequest, user: User, contract_id: str | None = None) -> HttpResponse:
    contracts = _contracts(user)
    if contract_id:
        contract = get_object_or_404(contracts_of(user), pk=contract_id)
    elif contracts:
        contract = contracts[0]
    else:
        return render(request, "portal/no_contract.html")
    return render(
        request, "portal/usage.html", {"contracts": contracts, **_usage_context(contract)}
    )


@customer_page
def invoices(request: HttpRequest, user: User) -> HttpResponse:
    newest_first = invoices_of(user).annotate(left=unpaid()).order_by("-number")
    pages = Paginator(newest_first.prefetch_related("lines"), INVOICES_A_PAGE)
    context = {"page": pages.get_page(request.GET.get("page")), "today": clock.today()}
    return render(request, "portal/invoices.html", context)


@customer_page
def invoice(request: HttpRequest, user: User, number: str) -> HttpResponse:
    own = with_breakdown(invoices_of(user).annotate(left=unpaid()))
    found = get_object_or_404(own, number=number)
    context = {
        "invoice": found,
        "breakdowns": breakdowns(found),
        "corrections": found.corrections.order_by("number"),
        "today": clock.today(),
    }
    return render(request, "portal/invoice.html", context)


@customer_page
def invoice_pdf(request: HttpRequest, user: User, number: str) -> HttpResponseBase:
    try:
        return pdf_response(get_object_or_404(invoices_of(user), number=number))
    except DamagedPdfError as error:
        logger.error("%s", error)
        return render(request, "portal/pdf_unavailable.html", status=503)
