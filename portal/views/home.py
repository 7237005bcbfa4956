from collections.abc import Iterable

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from accounts.access import customers_of, invoices_of
from accounts.applying.enrolling import wants_a_card
from accounts.models import Application, Procedure, User
from billing import clock
from billing.cards.gateway import cards_are_taken
from billing.collections.chasing import open_cases
from billing.contracts.models import Customer, PaymentMethod
from billing.delivery.models import Notice
from billing.ledger.balances import total_owed
from billing.metering.opening import next_reading
from billing.payments.balances import with_state
from portal.views.base import chosen_contract, customer_page, own_contracts
from portal.views.invoices import ways_to_pay
from portal.views.usage import usage_context

BILLS_LISTED, NOTICES_LISTED, NOTICES_A_PAGE = 4, 3, 10


@customer_page
def home(request: HttpRequest, user: User, contract_id: str | None = None) -> HttpResponse:
    """What is owed and what must be done cover all contracts. Usage is that of the chosen one."""
    contracts, today = own_contracts(user), clock.today()
    customers = list(customers_of(user).order_by("pk"))
    if not customers:
        return (
            redirect("admin:index") if user.is_staff else render(request, "portal/no_contract.html")
        )
    contract = chosen_contract(request, contracts, contract_id)
    bills = with_state(invoices_of(user)).defer("issuer")
    unpaid = list(bills.filter(left__gt=0).order_by("due_on", "number"))
    # Paying any overdue bill pays the others too, and the newest is likeliest to have their slip.
    to_offer = unpaid[:1] + [each for each in unpaid if each.late_after < today]
    warned = open_cases().filter(contract__in=contracts, cut_off_on__isnull=False)
    running = [each for each in contracts if not each.is_over]
    needs_documents = Procedure.objects.filter(
        customer__in=customers,
        kind=Procedure.Kind.TRANSFER,
        status=Procedure.Status.WAITING,
        by_staff=False,
        documents=None,
    )
    context = {
        "customer": contract.customer if contract else customers[0],
        "contract": contract,
        "contracts": contracts,
        "today": today,
        "owed": total_owed(customers),
        "unpaid": unpaid[:BILLS_LISTED],
        "more_unpaid": max(len(unpaid) - BILLS_LISTED, 0),
        "ways": ways_to_pay(to_offer[-1], today) if unpaid else None,
        "latest": bills.filter(
            corrects=None, lines__kind="gas", **({"contract": contract} if contract else {})
        )
        .order_by("-number")
        .first(),
        "warning": warned.order_by("cut_off_on").first(),
        "needs_documents": needs_documents,
        "without_card": [
            each.contract
            for each in Application.objects.filter(contract__in=running, contract__methods=None)
            if each.contract and wants_a_card(each.answers, each.contract) and cards_are_taken()
        ],
        "mandates": PaymentMethod.objects.filter(
            contract__in=contracts, starts_on=None, kind="debit"
        ),
        "notices": own_notices(customers)[:NOTICES_LISTED],
    }
    if contract:
        context |= {"next_reading": next_reading(contract, today), **usage_context(contract)}
    return render(request, "portal/home.html", context)


def own_notices(customers: Iterable[Customer]) -> QuerySet[Notice]:
    """Never a claim's code, which is for whoever reads the address on file."""
    notices = Notice.objects.filter(deliveries__customer__in=customers).exclude(kind="claim_code")
    return notices.order_by("-day", "-pk")


@customer_page
def notices(request: HttpRequest, user: User) -> HttpResponse:
    pages = Paginator(own_notices(customers_of(user)), NOTICES_A_PAGE)
    return render(request, "portal/notices.html", {"page": pages.get_page(request.GET.get("page"))})
