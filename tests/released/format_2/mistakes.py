"""A day's work that format 2 did with a mistyped year. This runs on the released commit."""

from billing.issuing.succession import pass_on
from billing.models import Contract, Customer
from portal.demo.stripe_stand_in import StandIn, card_reference
from tests.office import BANK_ACCOUNT, DOCOMO, Office, on, supply_point
from tests.released.card_processor import serving


def play(clock, folder):
    """Each uses 30 m³ a month. It is 12 May 2026."""
    office = Office(folder)
    since_april = {"start_date": "2026-04-11", "carry_over": "no"}

    # Rightly billed on 11 May, and not due until June.
    office.contract(1, payment_method="slip", **since_april)
    office.read("05-10 1030", place=1)
    office.bill("05-11")

    office.contract(2, payment_method="debit", **BANK_ACCOUNT, **since_april)
    office.contract(3, card_reference=card_reference("good"), **since_april)
    office.contract(4, card_reference=card_reference("declined"), **since_april)
    office.contract(5, payment_method="slip", plan=DOCOMO, **since_april)
    office.contract(6, payment_method="slip", **since_april)  # who then pays the slip
    office.contract(7, payment_method="slip", **since_april)  # who then passes the contract on
    for place in range(2, 8):
        office.read("05-10 1030", place=place)
    with serving(StandIn()):
        office.command("run_daily", "--date", "2027-05-12")

    office.pay("05-12", office.owed(6), place=6)
    successor = Customer.objects.create(
        number="10000000008", name="見本 次郎", postal_code="1050000", address="東京都港区見本1-2-3"
    )
    pass_on(Contract.objects.get(supply_point=supply_point(7)), successor, on("05-12"))
    office.command("deliver")
