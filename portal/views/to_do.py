"""What the home page asks a customer to do."""

from datetime import date
from typing import Any

from accounts.applying.enrolling import wants_a_card
from accounts.models import Application, Procedure
from billing.collecting.arrears.cases import open_cases
from billing.collecting.arrears.models import Arrears
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.methods.offers import ended
from billing.contracts.models import Contract, PaymentMethod


def to_do(contracts: list[Contract], today: date, *, is_late: bool) -> dict[str, Any]:
    ids = {each.pk for each in contracts}
    running = {each.pk for each in contracts if not each.is_over}
    own = PaymentMethod.objects.filter(contract__among=ids)
    methods = list(own.only("contract", "kind", "starts_on", "chosen_on", "is_usable"))
    transfers = Procedure.objects.filter(
        contract__among=ids, kind=Procedure.Kind.TRANSFER, status=Procedure.Status.WAITING
    )
    unset = ids - {each.contract_id for each in methods}
    applied = Application.objects.filter(contract__in=unset) if unset and cards_are_taken() else ()
    return {
        "warning": _first_cut_off(running) if is_late else None,
        "ended_methods": [each for each in ended(methods, today) if each.contract_id in running],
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


def _first_cut_off(contracts: set[int]) -> Arrears | None:
    warned = open_cases().filter(contract__among=contracts, cut_off_on__isnull=False)
    return warned.order_by("cut_off_on").first()
