from tempfile import TemporaryFile
from typing import Any
from zipfile import ZipFile

from django.core.paginator import Paginator
from django.db.models import Q, QuerySet, Subquery
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from accounts.access import customer_ids, customers_of, invoices_of
from accounts.models import User
from billing.contracts.company.models import Company
from billing.documents.delivery.envelopes import invoices_on, with_pdfs
from billing.documents.delivery.models import KINDS_WITH_CODES, STATEMENT, Notice
from billing.documents.download import pdf_response
from billing.documents.statement import statement_name, statement_pdf
from billing.invoicing.late_prices import coming_surcharge
from billing.invoicing.models import Invoice, LineKind
from billing.metering.opening import next_reading
from billing.receivables.ledger.balances import total_owed
from billing.receivables.payments.balances import with_state
from billing.toolkit import clock
from billing.toolkit.lookups import Ids
from portal.views.base import chosen_contract, customer_page, own_contracts
from portal.views.invoices import lateness, two_prices_of, ways_to_pay
from portal.views.to_do import to_do
from portal.views.usage import usage_context

BILLS_LISTED, NOTICES_LISTED, NOTICES_A_PAGE = 4, 3, 10


@customer_page
def home(request: HttpRequest, user: User, contract_id: str | None = None) -> HttpResponse:
    """What is owed and what must be done cover all contracts. Usage is that of the chosen one."""
    ids, today = customer_ids(user), clock.today()
    if not ids:
        return (
            redirect("admin:index") if user.is_staff else render(request, "portal/no_contract.html")
        )
    contracts = own_contracts(user)
    contract = chosen_contract(request, contracts, contract_id)
    sites = [contract.pk] if contract else {*invoices_of(user).values_list("contract", flat=True)}
    bills = _unpaid_and_latest(ids, sites)
    unpaid = [each for each in bills if each.left]
    late = [each for each in unpaid if each.late_after < today]
    context = {
        "customer": contract.customer if contract else customers_of(user).earliest("pk"),
        "contract": contract,
        "contracts": contracts,
        "today": today,
        "owed": total_owed(ids),
        "unpaid": unpaid[:BILLS_LISTED],
        "more_unpaid": max(len(unpaid) - BILLS_LISTED, 0),
        # Paying any overdue bill pays the others too, and the newest is likeliest to have a slip.
        "ways": ways_to_pay(request, late[-1] if late else unpaid[0], today) if unpaid else None,
        "late": lateness(late, today),
        "prices": two_prices_of(unpaid, today),
        "surcharge": coming_surcharge(bills),
        "latest": next((each for each in bills if each.is_latest), None),
        "notices": own_notices(ids).defer("body")[:NOTICES_LISTED],
        **to_do(contracts, today, is_late=bool(late)),
    }
    if contract:
        context |= {
            "next_reading": next_reading(contract, today),
            **usage_context(request, contract),
        }
    return render(request, "portal/home.html", context)


def _unpaid_and_latest(customers: Ids, sites: Ids) -> list[Any]:
    """All that are unpaid, and the latest gas bill of the contracts `sites`."""
    own = Invoice.objects.filter(customer__among=customers, contract__among=sites)
    gas_bills = own.filter(corrects=None, lines__kind=LineKind.GAS).order_by("-number")
    bills = with_state().annotate(is_latest=Q(pk=Subquery(gas_bills.values("pk")[:1])))
    shown = bills.filter(Q(left__gt=0) | Q(is_latest=True), customer__among=customers)
    return list(shown.defer("issuer").order_by("due_on", "number"))


def own_notices(ids: Ids) -> QuerySet[Notice]:
    """Never a claim's code, which is for whoever reads the address on file."""
    notices = Notice.objects.filter(deliveries__customer__among=ids).exclude(
        kind__in=KINDS_WITH_CODES
    )
    return notices.order_by("-day", "-pk")


@customer_page
def notices(request: HttpRequest, user: User) -> HttpResponse:
    pages = Paginator(own_notices(customer_ids(user)), NOTICES_A_PAGE)
    return render(request, "portal/notices.html", {"page": pages.get_page(request.GET.get("page"))})


@customer_page
def notice(request: HttpRequest, user: User, notice_id: str) -> HttpResponse:
    own = get_object_or_404(own_notices(customer_ids(user)).distinct(), pk=notice_id)
    return render(request, "portal/notices.html", {"page": Paginator([own], 1).page(1)})


@customer_page
def statement_invoices(request: HttpRequest, user: User, notice_id: str) -> HttpResponseBase:
    notice = get_object_or_404(own_notices(customer_ids(user)), pk=notice_id, kind=STATEMENT)
    invoices, file = invoices_on(notice.pk), TemporaryFile()  # noqa: SIM115 (the response closes it)
    with ZipFile(file, "w") as archive:
        for each in with_pdfs(invoices, Company.current()):
            archive.writestr(each.name, each.pdf)
    file.seek(0)
    name, headers = f"invoices-{invoices[0]}.zip", {"Cache-Control": "private, no-store"}
    return FileResponse(file, as_attachment=True, filename=name, headers=headers)


@customer_page
def statement(request: HttpRequest, user: User, notice_id: str) -> HttpResponseBase:
    notice = get_object_or_404(own_notices(customer_ids(user)), pk=notice_id, kind=STATEMENT)
    invoices = invoices_on(notice.pk)
    return pdf_response(statement_pdf(invoices), statement_name(invoices))
