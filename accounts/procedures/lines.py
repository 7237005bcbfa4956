"""The designated mobile line (特定回線)."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from billing.collecting.methods import choosing
from billing.collecting.methods.forms import MobileLineForm
from billing.collecting.methods.offers import PaymentSetup
from billing.contracts.models import Contract, PaymentMethod
from billing.documents.figures import figure
from billing.rules.edition import Edition
from billing.rules.sections.payment_terms import Method


def _pays_by_carrier(setup: PaymentSetup) -> bool:
    latest = setup.coming or setup.in_use
    return bool(latest and latest.kind == Method.CARRIER)


class DesignateLine(ProcedureForm, MobileLineForm):
    kind = Procedure.Kind.LINE
    intro = _("We confirm the line with the carrier first. How you pay stays as it is.")

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return not contract.is_over and Method.CARRIER in edition.invoicing.methods

    def needs_staff(self) -> bool:
        return True

    def summary(self) -> list[Row]:
        return [(_("Mobile number"), self.cleaned_data["line_number"])]

    def carry_out(self, today: date) -> Procedure.Status:
        choosing.designate_line(self.contract, self.cleaned_data["line_number"])
        if _pays_by_carrier(PaymentSetup(self.contract, today)):
            choosing.start_method(self.method(self.contract), today)
        return Procedure.Status.DONE


class RemoveLine(ProcedureForm):
    kind = Procedure.Kind.NO_LINE

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return not contract.is_over and bool(contract.designated_line)

    def summary(self) -> list[Row]:
        setup = PaymentSetup(self.contract, self.asked_on)
        rows: list[Row] = [(_("Mobile number"), f"***-****-{self.contract.designated_line[-4:]}")]
        if _pays_by_carrier(setup):
            fees = figure(setup.offer(Method.SLIP).yen_a_bill)
            message = _(
                "Bills come by slip, with %(fees)s yen of fees, until you choose another method."
            )
            rows.append((_("Payment method"), message % {"fees": fees}))
        return rows

    def carry_out(self, today: date) -> Procedure.Status:
        choosing.designate_line(self.contract, "")
        if _pays_by_carrier(PaymentSetup(self.contract, today)):
            choosing.start_method(PaymentMethod(contract=self.contract, kind=Method.SLIP), today)
        return Procedure.Status.DONE
