from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from accounts.access import customers_of, invoices_of
from accounts.models import User
from billing import clock
from billing.collections.chasing import open_cases
from billing.contracts.models import Contract
from billing.documents.chart import usage_bars
from billing.invoicing.history import usage_history
from billing.ledger.balances import amount_owed
from billing.payments.balances import with_state
from portal.views.base import about_a_contract, customer_page, own_contracts
from portal.views.invoices import ways_to_pay


def _usage_context(contract: Contract) -> dict[str, Any]:
    records = usage_history(contract, clock.today())
    bars = usage_bars((record.end, record.usage, record.is_estimate) for record in records)
    return {"contract": contract, "records": records[::-1], "bars": bars}


@customer_page
def home(request: HttpRequest, user: User) -> HttpResponse:
    customers, today = list(customers_of(user).order_by("pk")), clock.today()
    if not customers:
        if user.is_staff:
            return redirect("admin:index")
        return render(request, "portal/no_contract.html")
    bills = with_state(invoices_of(user))
    unpaid = list(bills.filter(left__gt=0).order_by("due_on", "number"))
    # Paying the newest overdue bill pays those before it too.
    to_offer = unpaid[:1] + [each for each in unpaid if each.late_after < today]
    warned = open_cases().filter(invoice__in=unpaid, cut_off_on__isnull=False)
    context = {
        "customer": customers[0],
        "owed": sum(map(amount_owed, customers)),
        "latest": bills.filter(corrects=None, lines__kind="gas").order_by("-number").first(),
        "unpaid": unpaid,
        "ways": ways_to_pay(to_offer[-1], today) if unpaid else None,
        "warning": warned.order_by("cut_off_on").first(),
        "today": today,
        "contracts": [_usage_context(contract) for contract in own_contracts(user)],
    }
    return render(request, "portal/home.html", context)


@customer_page
@about_a_contract
def usage(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    context = {"contracts": own_contracts(user), **_usage_context(contract)}
    return render(request, "portal/usage.html", context)
