"""Help with an unpaid bill: more time, or a question. The company sets what is granted at once."""

from datetime import date, timedelta
from functools import cached_property
from typing import Any, cast

from django import forms
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from billing.collecting.arrears import pausing
from billing.collecting.arrears.cases import open_cases
from billing.contracts.company.models import Company
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.invoicing.pauses import Pause
from billing.invoicing.reissues import stands
from billing.receivables.payments.balances import with_state
from billing.rules.basics.dates import ONE_DAY
from billing.rules.edition import Edition
from billing.templatetags.billing_formats import yen
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField, day_field

A_YEAR, LONGEST_EXTENSION = timedelta(days=365), timedelta(days=90)
BILLS_LISTED = 12
# For the list of disputes and extensions. The second also finds its dispute again.
ASKED_FOR_TIME, QUESTIONED = (
    "お客さまからの支払猶予のお申し出",
    "お客さまからの請求へのお問い合わせ",
)


class AboutABill(ProcedureForm):
    pause_kind: Pause.Kind

    bill = forms.ChoiceField(label=_("Invoice"))

    @classmethod
    def bills(cls, contract: Contract) -> Any:
        return with_state().filter(contract=contract, customer=contract.customer_id, total__gt=0)

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return bool(cls.bills(contract).exists())

    def fit(self) -> None:
        own = self.bills(self.contract).filter(stands()).order_by("-issued_on", "-number")
        named = str(self.data.get("bill") or self.initial.get("bill") or "")
        older = own.filter(number=int(named)) if named.isdecimal() and len(named) < 19 else ()
        self.listed = {str(each): each for each in (*own[:BILLS_LISTED], *older)}
        cast(Any, self.fields["bill"]).choices = [(n, _named(i)) for n, i in self.listed.items()]

    @property
    def invoice(self) -> Any:
        return self.listed[self.cleaned_data["bill"]]

    @cached_property
    def is_in_good_standing(self) -> bool:
        """Not warned of a cut-off, and with no such pause in the last year."""
        warned = open_cases().filter(contract=self.contract, first_notice_on__isnull=False)
        recent = self.contract.pauses.filter(
            kind=self.pause_kind, starts_on__gt=self.asked_on - A_YEAR
        )
        return not (warned.exists() or recent.exists())


class AskForTime(AboutABill):
    kind, pause_kind = Procedure.Kind.MORE_TIME, Pause.Kind.EXTENSION
    intro = _("Until the day that we agree, we send no reminders and make no debit or card charge.")

    until = day_field(_("I can pay by"))

    @classmethod
    def bills(cls, contract: Contract) -> Any:
        own = with_state().filter(contract=contract, customer=contract.customer_id)
        return own.filter(left__gt=0)

    def fit(self) -> None:
        super().fit()
        if (days := Company.current().extension_days) and self.is_in_good_standing:
            hint = _("Up to %(days)s days after the bill's due date is agreed at once.")
            self.fields["until"].help_text = hint % {"days": days}

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if not self.errors:
            first = max(self.asked_on, self.invoice.late_after) + ONE_DAY
            if not first <= values["until"] <= first + LONGEST_EXTENSION:
                days = {"first": date_format(first), "last": date_format(first + LONGEST_EXTENSION)}
                self.add_error("until", _("Choose a day from %(first)s to %(last)s.") % days)
        return values

    def needs_staff(self) -> bool:
        at_once = self.invoice.late_after + timedelta(Company.current().extension_days)
        is_easy = self.is_in_good_standing and self.cleaned_data["until"] <= at_once
        return not (self.by_staff or is_easy)

    def summary(self) -> list[Row]:
        rows: list[Row] = [
            (_("Invoice"), _named(self.invoice)),
            (_("I can pay by"), self.cleaned_data["until"]),
            (_("Late interest"), _("It still runs from the first due date.")),
        ]
        if self.invoice.is_in_collection:
            rows.append(
                (_("Note"), _("We have asked your bank or card already, and that goes ahead."))
            )
        if self.needs_staff():
            rows.append((_("Note"), _("Our staff decide, and write to you.")))
        return rows

    def carry_out(self, today: date) -> Procedure.Status:
        until = self.cleaned_data["until"]
        pausing.pause(self.contract, self.pause_kind, today, until, ASKED_FOR_TIME)
        return Procedure.Status.DONE


class QuestionBill(AboutABill):
    kind, pause_kind = Procedure.Kind.QUESTION, Pause.Kind.DISPUTE
    intro = _("Tell us what looks wrong. Our staff look into it, and write to you.")

    question = CellField(
        lambda cell: cells.text(400)(" ".join(str(cell).split())),
        label=_("What looks wrong"),
        widget=forms.Textarea({"rows": 5, "maxlength": 400}),
    )

    def needs_staff(self) -> bool:
        """Only to agree to a pause. With nothing unpaid there is none, and staff just answer."""
        is_easy = Company.current().pauses_on_question and self.is_in_good_standing
        return bool(self.invoice.left) and not (self.by_staff or is_easy)

    def summary(self) -> list[Row]:
        rows: list[Row] = [
            (_("Invoice"), _named(self.invoice)),
            (_("What looks wrong"), self.cleaned_data["question"]),
        ]
        if self.needs_staff():
            rows.append((_("Meanwhile"), _("The bill stays due, unless we tell you otherwise.")))
        elif self.invoice.left:
            rows.append((_("Meanwhile"), _("Collection waits until we have answered.")))
        return rows

    def carry_out(self, today: date) -> Procedure.Status:
        if self.invoice.left:
            pausing.pause(self.contract, self.pause_kind, today, None, QUESTIONED)
        return Procedure.Status.SCHEDULED

    @classmethod
    def close(cls, procedure: Procedure, today: date) -> None:
        pausing.end_dispute(procedure.contract, QUESTIONED, today)


def _named(invoice: Invoice) -> str:
    return f"{date_format(invoice.issued_on)} {yen(invoice.total)} (No. {invoice})"
