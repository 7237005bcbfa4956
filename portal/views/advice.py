from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from accounts.advice import advise
from accounts.models import User
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.methods.offers import PaymentSetup
from billing.contracts.models import Contract
from billing.toolkit import clock
from portal.views.base import about_a_contract, customer_page, own_contracts


@customer_page
@about_a_contract
def advice(request: HttpRequest, user: User, contract: Contract) -> HttpResponse:
    setup = PaymentSetup(contract, clock.today())
    context = {
        "contract": contract,
        "contracts": own_contracts(user),
        "advice": advise(contract, clock.today()),
        "setup": setup,
        "savings": setup.savings(cards_are_taken=cards_are_taken()),
    }
    return render(request, "portal/advice.html", context)
