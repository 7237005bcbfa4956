from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect
from django.db.models import Q
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, yen
from billing.admin.toolkit.filters import open_filter
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.collecting.cards import differences, settling
from billing.collecting.cards.charging import send_slip_instead
from billing.collecting.cards.gateway import Advice
from billing.collecting.cards.models import CardCharge, CardDifference, CardRefund
from billing.contracts.company.models import Company
from billing.contracts.models import Customer
from billing.documents.figures import figure
from billing.receivables.payments.models import Payment
from billing.rules.errors import BillingError

Kind = CardDifference.Kind


class SendSlipInstead(Task):
    slug, title, permission = "slip", _("Give up and send a slip"), "billing.add_slip"
    explanation = _("Stripe is asked first whether it has the charge. The slip is free.")
    commits_as_it_goes = True

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: CardCharge) -> bool:
        return record.status == CardCharge.Status.OPEN and not record.is_checkout

    def perform(self) -> StrOrPromise:
        send_slip_instead(self.record, self.today)
        return _("Gave up the charge, and queued a slip.")


@admin.register(CardCharge)
class CardChargeAdmin(ReadOnly, TaskAdmin):
    list_display = ("day", "contract", yen, "status", "what_follows", "last_error")
    fields = (
        "day",
        "contract",
        "amount",
        "status",
        "gateway_id",
        "payment",
        "what_follows",
        "last_error",
    )
    list_filter = ("status", "day")
    list_select_related = ("contract__customer",)
    search_fields = ("gateway_id",)
    customer_path = "contract__customer"
    tasks = (SendSlipInstead,)

    @admin.display(description=_("what follows"))
    def what_follows(self, charge: CardCharge) -> StrOrPromise:
        if charge.status != CardCharge.Status.FAILED or charge.is_checkout:
            return "-"
        if charge.retry_on:
            words = _("A passing trouble. What is unpaid on %(day)s is charged again.")
            if charge.advice == Advice.AUTHENTICATE:
                words = _("We asked for confirmation. What is unpaid on %(day)s is charged again.")
            return words % {"day": date_format(charge.retry_on)}
        if charge.advice == Advice.NEW_CARD:
            return _("The card is not used again. We sent a slip, and asked for another card.")
        return _("We sent a slip. The card is tried with the next bill.")


@admin.register(CardRefund)
class CardRefundAdmin(ReadOnly, StaffAdmin):
    list_display = fields = ("day", "refund", "charge", "status", "last_error")
    list_filter = ("status",)
    list_select_related = ("refund", "charge")


class OnDifference(Task):
    kinds: tuple[str, ...] = tuple(Kind)

    @classmethod
    def applies_to(cls, record: CardDifference) -> bool:
        return not record.settled_on and record.kind in cls.kinds

    def facts(self) -> Facts:
        return [
            (self.record.get_kind_display(), figure(self.record.amount)),
            (_("contract"), self.record.contract or "-"),
            (_("what is wrong"), self.record.cause),
        ]


class CreditCharge(OnDifference):
    slug, title, permission = "match", _("Credit it to a customer"), "billing.add_payment"
    kinds = (Kind.CHARGE,)

    customer = forms.ModelChoiceField(
        Customer.objects.all(),
        label=_("Customer"),
        widget=AutocompleteSelect(Payment._meta.get_field("customer"), admin.site),
    )

    def prepare(self) -> None:
        if self.record.contract:
            self.initial["customer"] = self.record.contract.customer_id

    def perform(self) -> StrOrPromise:
        customer = self.cleaned_data["customer"]
        settling.credit_charge(self.record, customer, self.today)
        return _("Credited to %(customer)s.") % {"customer": customer}


class RefundFromCredit(OnDifference):
    slug, title, permission = "refund", _("Book it as a refund of credit"), "billing.add_refund"
    explanation = _(
        "Nothing more is sent to the card. If a bill was wrong, correct it first, "
        "so that the customer has the credit."
    )
    kinds = (Kind.REFUND,)

    def perform(self) -> StrOrPromise:
        settling.refund_from_credit(self.record, self.today)
        return _("Booked.")


class OweAgain(OnDifference):
    slug, title, permission = "owed", _("Make it owed again"), "billing.add_reversal"
    explanation = _("This much is taken off the card payment, and its bills are unpaid again.")
    kinds = (Kind.REFUND, Kind.DISPUTE)

    def perform(self) -> StrOrPromise:
        settling.owe_again(self.record, self.today)
        return _("Booked.")


class LeaveOut(OnDifference):
    slug, title, permission = "leave-out", _("Leave it out of the books"), "billing.add_reversal"
    explanation = _("For money that is not for gas, or that is booked already in another way.")

    reason = reason_field()

    def stakes(self) -> BillingError | None:
        if self.record.amount <= Company.current().approval_above:
            return None
        message = gettext_noop("Leave %(amount)s yen out of the books")
        return BillingError(message, amount=figure(self.record.amount))

    def perform(self) -> StrOrPromise:
        differences.settle(self.record, self.today, self.cleaned_data["reason"])
        return _("Left out.")


class PutBack(OnDifference):
    slug, title = "reopen", _("Put it back among the differences")
    permission = "billing.add_reversal"

    @classmethod
    def applies_to(cls, record: CardDifference) -> bool:
        return settling.is_left_out(record)

    def perform(self) -> StrOrPromise:
        settling.put_back(self.record)
        return _("It waits for staff again.")


@admin.register(CardDifference)
class CardDifferenceAdmin(ReadOnly, TaskAdmin):
    list_display = ("day", "kind", yen, "contract", "cause", "gateway_id")
    fields = (
        "day",
        "kind",
        "amount",
        "contract",
        "cause",
        "gateway_id",
        "payment_id",
        "settled_on",
        "note",
    )
    list_filter = (open_filter(Q(settled_on=None)), "kind")
    list_select_related = ("contract__customer",)
    search_fields = ("gateway_id", "payment_id")
    tasks = (CreditCharge, RefundFromCredit, OweAgain, LeaveOut, PutBack)

    @admin.display(description=_("what is wrong"))
    def cause(self, difference: CardDifference) -> str:
        return difference.cause
