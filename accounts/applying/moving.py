"""Moving house: an application for the new home that also ends the contract at the old one."""

from datetime import date

from django.utils.translation import gettext_noop as _

from accounts.access import contracts_of
from accounts.applying.models import Answers, Application
from accounts.models import User
from accounts.procedures.endings import MoveOut
from accounts.procedures.handling import start
from accounts.procedures.models import ENDINGS, OPEN
from billing.contracts.models import Contract, PaymentMethod
from billing.rules.errors import BillingError


def begin_move(user: User, contract: Contract) -> Application:
    """A draft of this move, which may have been begun before."""
    own = user.applications.filter(status=Application.Status.DRAFT, moves_from=contract)
    return own.last() or Application.objects.create(user=user, moves_from=contract)


def has_booked_end(contract: Contract) -> bool:
    ending = contract.procedures.filter(kind__in=ENDINGS, status__in=OPEN)
    return contract.is_over or ending.exists()


def book_move_out(application: Application, answers: Answers, today: date) -> None:
    """Whatever becomes of the application, since they are leaving anyway."""
    contract, user = application.moves_from, application.user
    if contract is None:
        return
    if not (user and contracts_of(user).filter(pk=contract.pk).exists()):
        raise BillingError(_("This procedure is not open to this contract now."))
    if not answers["has_booked_end"]:
        typed = {
            "day": answers["last_day"],
            "postal_code": answers["bill_postal_code"] or answers["postal_code"],
            "address": answers["bill_address"] or answers["address"],
            # A landlord's post follows them only if it went to the home that they leave.
            "all_post": "on" * (contract.customer.address == contract.address),
        }
        start(MoveOut(typed, contract=contract, asked_on=today), today, user.email)


def bring_method(contract: Contract, method_id: int, today: date) -> bool:
    """The same account, card or line, from the first day. False if it has gone meanwhile."""
    method = PaymentMethod.objects.filter(pk=method_id, is_usable=True).first()
    if method is None:
        return False
    line = method.contract.designated_line
    Contract.objects.filter(pk=contract.pk).update(designated_line=line)
    method.pk, method._state.adding = None, True
    method.contract, method.starts_on, method.chosen_on = contract, contract.start_date, today
    method.save()
    return True
