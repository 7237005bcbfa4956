"""Turning an accepted application into a customer and a contract that awaits its opening."""

from datetime import date

from accounts.applying.checks import chosen_edition, first_day
from accounts.applying.models import Answers, Application
from accounts.applying.moving import bring_method
from accounts.procedures.handling import start
from accounts.procedures.lines import DesignateLine
from billing.collecting.methods.choosing import choose_method
from billing.collecting.methods.forms import LINE_CONDITIONS
from billing.collecting.methods.offers import PaymentSetup
from billing.contracts.models import Contract, Customer, PaymentMethod, new_customer_number
from billing.documents.archive import store_pdf
from billing.documents.contract import contract_pdf
from billing.documents.delivery.notices import notify, send_soon
from billing.rules.sections.payment_terms import Method
from billing.tariffs.pricebook import PriceBook

PLACE = ("postal_code", "address")


def enrol(application: Application, answers: Answers, today: date) -> Contract:
    def pick(*names: str) -> Answers:
        return {name: answers[name] for name in names}

    if application.moves_from:
        customer = application.moves_from.customer
        Customer.objects.filter(pk=customer.pk).update(**pick("phone", "born_on"))
    else:
        customer = Customer.objects.create(
            number=new_customer_number(),
            email=application.email,
            **pick("name", "name_kana", "phone", "born_on", "language", *PLACE),
        )
    contract = Contract.objects.create(
        customer=customer,
        accepted_on=today,
        start_date=first_day(answers, today),
        contracted_flow=answers.get("flow"),
        **pick("supply_point", "start_kind", "district", "appliances", "paper_notice", *PLACE),
    )
    contract.plans.create(starts_on=contract.start_date, **pick("plan", "option"))
    if application.user and not application.is_on_paper:
        application.user.customers.add(customer)
    _set_up_payment(contract, answers, today)
    path = f"contracts/{today:%Y}/contract-{customer.number}.pdf"
    document = store_pdf(path, contract_pdf(contract, today))
    context = {
        "application": application,
        "setup": PaymentSetup(contract, today),
        "wants_card": wants_a_card(answers, contract),
    }
    send_soon(notify(contract, "contract", today, context, enclosure=document))
    return contract


def wants_a_card(answers: Answers, contract: Contract) -> bool:
    """A card is entered at the processor, which can only be done once there is a contract."""
    return answers.get("method") == Method.CARD and not contract.methods.exists()


def _set_up_payment(contract: Contract, answers: Answers, today: date) -> None:
    method, line = Method(answers["method"]), answers.get("line_number", "")
    if kept := answers.get("keeps_method"):
        if bring_method(contract, kept, today):
            return
        method = Method.SLIP
    if (
        method is Method.SLIP
        or chosen_edition(answers, PriceBook(), today).invoicing.collected_with
    ):
        contract.methods.create(kind=method, starts_on=contract.start_date, chosen_on=today)
    elif method is Method.DEBIT:
        choose_method(PaymentMethod(contract=contract, kind=method, **answers["account"]), today)
    elif method is Method.CARRIER:
        choose_method(PaymentMethod(contract=contract, kind=method, line_number=line), today)
    if line and method is not Method.CARRIER:
        typed = {"line_number": line, **dict.fromkeys(LINE_CONDITIONS, "on")}
        start(DesignateLine(typed, contract=contract, asked_on=today), today)
