"""Tasks that move money on a customer's account."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.db.models import QuerySet, Sum
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.tasks import Facts, Task, reason_field, yen_field
from billing.collecting.payments import adjusting
from billing.collecting.payments.models import UnmatchedMoney
from billing.collecting.payments.references import debts_named, holds_its_reference, payments_with
from billing.collecting.payments.twins import Twins
from billing.collecting.transfers.known_payers import reconsider
from billing.collecting.transfers.states import line_of
from billing.contracts.company.models import Company
from billing.contracts.locking import lock_customers
from billing.documents.figures import figure
from billing.invoicing.models import Invoice
from billing.issuing.accounts.receiving import receive
from billing.issuing.rebilling import reissue_slip
from billing.office.control.forgiving import is_large_reduction
from billing.receivables.ledger.balances import amount_owed
from billing.receivables.payments.balances import balances, is_ours_to_collect
from billing.receivables.payments.models import Payment, Source
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField, past_day_field

RECENT = timedelta(days=30)


def is_large(amount: int, earlier: QuerySet[Any], today: date) -> bool:
    """With the recent ones, so that a large amount cannot pass in pieces."""
    recent = earlier.filter(day__gt=today - RECENT, amount__gt=0)
    before = int(recent.aggregate(total=Sum("amount", default=0))["total"])
    return amount + before > Company.current().approval_above


def describe_payment(payment: Payment) -> str:
    return f"{payment.day} {payment.customer} ({payment.sender or payment.reference})"


def may_be_booked(twins: list[Payment]) -> str:
    """Return the question to ask before a transfer is booked beside its likely twin."""
    question = _(
        "A transfer of this sum is booked already: %(payment)s. "
        "Confirm only if the customer really paid twice."
    )
    return question % {"payment": describe_payment(twins[0])} if twins else ""


class RecordPayment(Task):
    slug, title, permission = "pay", _("Record a payment"), "billing.add_payment"

    day = past_day_field(_("Paid on"), initial=clock.today)
    amount = yen_field()
    reference = CellField(
        cells.reference(),
        label=_("Reference"),
        help_text=_("The bank's, if you have it. Staff are asked if a statement has it too."),
    )
    reason = reason_field()

    def facts(self) -> Facts:
        return [(_("balance owed (yen)"), figure(amount_owed(self.record)))]

    def preview(self) -> str:
        day, amount = self.cleaned_data["day"], self.cleaned_data["amount"]
        twins = Twins([self.record.pk], [day], on_statements=True)
        return may_be_booked(twins.of(self.record.pk, day, amount))

    def perform(self) -> StrOrPromise:
        values = {name: self.cleaned_data[name] for name in ("day", "amount", "reference")}
        lock_customers([self.record.pk])
        code = values["reference"]
        earlier, queued = payments_with([code])[code], UnmatchedMoney.objects.filter(reference=code)
        if any(map(holds_its_reference, earlier)) or queued.filter(payment=None).exists():
            raise BillingError(gettext_noop("A payment with this reference is stored already."))
        values |= {"repeat": len(earlier), "meant_for": debts_named([code]).get(code, [])}
        receive([Payment(customer=self.record, **values)], self.today)
        return _("Recorded a payment of %(amount)s yen.") % {"amount": figure(values["amount"])}


class ReversePayment(Task):
    slug, title, permission = "reverse", _("Reverse this payment"), "billing.add_reversal"
    explanation = _("The invoices that it settled become unpaid again. No money is sent anywhere.")

    requeue = forms.BooleanField(
        label=_("The money is real but somebody else's: queue it as unmatched"), required=False
    )
    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Payment) -> bool:
        return record.source != Source.DEPOSIT and not hasattr(record, "reversal")

    def facts(self) -> Facts:
        return [(_("customer"), self.record.customer), (_("amount"), figure(self.record.amount))]

    def preview(self) -> str:
        is_on_a_statement = hasattr(self.record, "twin") or line_of(self.record.reference)
        if self.cleaned_data["requeue"] or not is_on_a_statement:
            return ""
        return str(_("A bank statement shows this money. It will then be on nobody's account."))

    def perform(self) -> StrOrPromise:
        reason, requeue = self.cleaned_data["reason"], self.cleaned_data["requeue"]
        reconsider(adjusting.reverse(self.record, self.today, reason, requeue=requeue))
        return _("Reversed the payment.")


class OnOpenInvoice(Task):
    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(record.left)

    def facts(self) -> Facts:
        return [(_("customer"), self.record.customer), (_("unpaid"), figure(self.record.left))]


class ReissueSlip(OnOpenInvoice):
    slug, title, permission = "slip", _("Send a new slip"), "billing.add_slip"
    explanation = _("It is free, and goes out with the next print batch.")

    def preview(self) -> str:
        if Invoice.objects.filter(is_ours_to_collect(), pk=self.record.pk).exists():
            return str(_("This invoice is to be collected another way. The slip takes its place."))
        return ""

    def perform(self) -> StrOrPromise:
        slip = reissue_slip(self.record, self.today)
        return _("Queued a slip for %(amount)s yen.") % {"amount": figure(slip.amount)}


class WriteOffInvoice(OnOpenInvoice):
    slug, title, permission = "write-off", _("Write off what is unpaid"), "billing.add_writeoff"

    reason = reason_field()

    def stakes(self) -> BillingError | None:
        lock_customers([self.record.customer_id])
        left = sum(balances(Invoice.objects.filter(pk=self.record.pk)).values())
        if not is_large_reduction({self.record.customer_id: left}, self.today):
            return None
        return BillingError(gettext_noop("Write off %(amount)s yen"), amount=figure(left))

    def perform(self) -> StrOrPromise:
        booked = adjusting.write_off(self.record, self.today, self.cleaned_data["reason"])
        return _("Wrote off %(amount)s yen.") % {"amount": figure(booked.amount)}


class UndoWriteOff(Task):
    slug, title, permission = "undo-write-off", _("Undo the write-off"), "billing.add_writeoff"

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return bool(record.debt.write_offs.aggregate(total=Sum("amount"))["total"])

    def perform(self) -> StrOrPromise:
        undone = adjusting.undo_write_off(self.record, self.today, self.cleaned_data["reason"])
        return _("%(amount)s yen is owed again.") % {"amount": figure(-undone.amount)}
