"""Three ways in which a contract turns out never to have been."""

from datetime import date

from django.utils import translation
from django.utils.translation import gettext_lazy as _

from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from billing.contracts.models import Contract
from billing.issuing.corrections.voiding import void_contract
from billing.rules.contracts.leaving import cooling_off_until
from billing.rules.edition import Edition
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField


class VoidContract(ProcedureForm):
    def summary(self) -> list[Row]:
        return [
            (_("Supply address"), self.contract.address),
            (
                _("Charges"),
                _("You owe nothing under this contract, and we refund all that you have paid."),
            ),
            (
                _("Your gas"),
                _("If you have no other gas contract here, make one, or the supply may stop."),
            ),
        ]

    def carry_out(self, today: date) -> Procedure.Status:
        with translation.override("ja"):
            void_contract(self.contract, today, str(self.kind.label))
        return Procedure.Status.DONE


class CancelApplication(VoidContract):
    kind = Procedure.Kind.CANCEL
    intro = _("You can cancel free of charge until the day before supply starts.")

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return not (contract.is_over or contract.is_supplied) and day < contract.start_date

    @classmethod
    def is_open_to_staff(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return not (contract.is_over or contract.is_supplied)


class CoolOff(VoidContract):
    kind = Procedure.Kind.COOLING_OFF
    intro = _("It takes effect as soon as you send it.")

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        until = contract.accepted_on and cooling_off_until(edition.ending, contract.accepted_on)
        return bool(until and day <= until and cls.is_open_to_staff(contract, edition, day))

    @classmethod
    def is_open_to_staff(cls, contract: Contract, edition: Edition, day: date) -> bool:
        """A letter counts from its postmark, and a customer who was misled has longer."""
        transfers = contract.procedures.filter(
            kind=Procedure.Kind.TRANSFER, status=Procedure.Status.DONE
        )
        return bool(edition.ending.cooling_off_days and not (contract.voided_on or transfers))


class NetworkRefusal(VoidContract):
    kind = Procedure.Kind.NETWORK_REFUSAL
    intro = _("The contract is void from the beginning.")
    for_customers = False

    reason = CellField(cells.text(120), label=_("Reason, for the customer"))

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return not (contract.is_over or contract.charges.exists())

    def summary(self) -> list[Row]:
        return [(_("Reason"), self.cleaned_data["reason"]), *super().summary()]
