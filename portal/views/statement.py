"""The account as a whole: its statement, what is still to be billed, and points."""

from django.core.paginator import Paginator
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from accounts.access import contracts_of, customers_of
from accounts.models import User
from billing.contracts.models import Contract, Service
from billing.invoicing.models import unbilled_extras
from billing.issuing.deposits.holding import held
from billing.issuing.points.awarding import expected_awards, outlook
from billing.issuing.points.models import PointAward
from billing.office.books.statement import statement_rows
from billing.toolkit import clock
from portal.views.base import about_a_contract, customer_page, own_contracts

ROWS_A_PAGE = 36


@customer_page
def statement(request: HttpRequest, user: User) -> HttpResponse:
    contracts = contracts_of(user)
    rows = statement_rows(customers_of(user))[::-1]
    services = Service.objects.filter(contract__in=contracts).exclude(ends_on__lt=clock.today())
    context = {
        "page": Paginator(rows, ROWS_A_PAGE).get_page(request.GET.get("page")),
        "extras": unbilled_extras().filter(contract__in=contracts).order_by("day", "pk"),
        "services": services.order_by("pk"),
        "deposits": held().filter(contract__in=contracts).prefetch_related("releases__payment"),
    }
    return render(request, "portal/statement.html", context)


@customer_page
@about_a_contract
def points(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    today = clock.today()
    awards = PointAward.objects.filter(
        charge__contract=contract, charge__line__invoice__customer=contract.customer_id
    ).select_related("charge")
    context = {
        "contract": contract,
        "contracts": own_contracts(user),
        "outlook": outlook(contract, today),
        "expected": expected_awards(contract, today),
        "awards": list(awards.defer("charge__steps").order_by("-day", "-charge__end", "-pk")),
        "total": awards.aggregate(total=Sum("points", default=0))["total"],
    }
    return render(request, "portal/points.html", context)
