from typing import Any

from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from accounts.access import bills_of, customer_ids, customers_of, invoices_of
from accounts.applying.enrolling import wants_a_card
from accounts.models import Application, Procedure, User
from billing import clock
from billing.cards.gateway import cards_are_taken
from billing.collections.chasing import open_cases
from billing.contracts.models import Contract, PaymentMethod
from billing.delivery.models import Notice
from billing.ledger.balances import total_owed
from billing.metering.opening import next_reading
from portal.views.base import chosen_contract, customer_page, own_contracts
from portal.views.invoices import ways_to_pay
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
    gas_bills = invoices_of(user).filter(corrects=None, lines__kind="gas")
    latest = (gas_bills.filter(contract=contract) if contract else gas_bills).order_by("-number")
    latest_id = latest.values_list("pk", flat=True).first()
    shown = bills_of(user).filter(Q(left__gt=0) | Q(pk=latest_id)).order_by("due_on", "number")
    bills = list(shown.defer("issuer"))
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
        "ways": ways_to_pay(late[-1] if late else unpaid[0], today) if unpaid else None,
        "latest": next((each for each in bills if each.pk == latest_id), None),
        "notices": own_notices(ids).defer("body")[:NOTICES_LISTED],
        **_to_do(contracts, is_late=bool(late)),
    }
    if contract:
        context |= {"next_reading": next_reading(contract, today), **usage_context(contract)}
    return render(request, "portal/home.html", context)


def _to_do(contracts: list[Contract], *, is_late: bool) -> dict[str, Any]:
    own = {"contract__among": [each.pk for each in contracts]}
    warned = open_cases().filter(**own, cut_off_on__isnull=False) if is_late else None
    transfers = Procedure.objects.filter(**own, kind=Procedure.Kind.TRANSFER, status="waiting")
    methods = list(PaymentMethod.objects.filter(**own).only("contract", "kind", "starts_on"))
    unset = {each.pk for each in contracts} - {each.contract_id for each in methods}
    applied = Application.objects.filter(contract__in=unset) if unset and cards_are_taken() else ()
    return {
        "warning": warned and warned.earliest("cut_off_on"),
        "needs_documents": [
            each for each in transfers if not (each.by_staff or each.documents.exists())
        ],
        "mandates": [each for each in methods if each.kind == "debit" and not each.starts_on],
        "without_card": [
            each.contract
            for each in applied
            if each.contract
            and not each.contract.is_over
            and wants_a_card(each.answers, each.contract)
        ],
    }


def own_notices(ids: list[int]) -> QuerySet[Notice]:
    """Never a claim's code, which is for whoever reads the address on file."""
    notices = Notice.objects.filter(deliveries__customer__among=ids).exclude(kind="claim_code")
    return notices.order_by("-day", "-pk")


@customer_page
def notices(request: HttpRequest, user: User) -> HttpResponse:
    pages = Paginator(own_notices(customer_ids(user)), NOTICES_A_PAGE)
    return render(request, "portal/notices.html", {"page": pages.get_page(request.GET.get("page"))})
