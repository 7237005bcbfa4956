from datetime import date
from functools import cached_property

from django.utils.translation import gettext_lazy as _

from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from billing.collecting.methods.forms import RefundAccountForm
from billing.collecting.payments.adjusting import refundable
from billing.contracts.models import Contract
from billing.receivables.ledger.balances import amount_owed
from billing.rules.edition import Edition
from billing.templatetags.billing_formats import yen


class AskForRefund(ProcedureForm, RefundAccountForm):
    """It is arranged at once, and waits for staff to book it."""

    kind = Procedure.Kind.REFUND
    intro = _(
        "We pay it into the account that you name. Or do nothing, and it pays your next bills."
    )
    secret_fields = ("account_number",)

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return amount_owed(contract.customer) < 0 and refundable(contract.customer, day) > 0

    def fit(self) -> None:
        self.initial.setdefault("account_holder", self.contract.customer.name_kana)
        self.fields["branch"].help_text = _(
            "Its name or 3-digit code. For Japan Post Bank, use the numbers for transfers."
        )

    @cached_property
    def amount(self) -> int:
        return refundable(self.contract.customer, self.asked_on)

    def summary(self) -> list[Row]:
        account = self.method(self.contract)
        return [
            (_("Credit today"), yen(self.amount)),
            (_("Paid into"), f"{account.masked} {account.account_holder}"),
            (_("Note"), _("If a bill uses some of it first, we pay back the rest.")),
        ]

    def carry_out(self, today: date) -> Procedure.Status:
        return Procedure.Status.SCHEDULED
