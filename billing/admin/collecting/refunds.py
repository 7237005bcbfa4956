"""Refunding credit, and the file that takes the refunds to the bank."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Count, Sum
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.collecting.debits import ForBankDay
from billing.admin.receivables.account_tasks import is_large
from billing.admin.toolkit.base import ReadOnly, admin_url, link, link_to, yen
from billing.admin.toolkit.batches import MakeFile, OutgoingAdmin
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field, yen_field
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.cards.refunds import refund_to_card, refundable_charges, send_refund
from billing.collecting.methods.forms import REFUND_ACCOUNT_TYPES, RefundAccountForm
from billing.collecting.outgoing.series import Refunds
from billing.collecting.payments import adjusting
from billing.collecting.refunds import amending, paying
from billing.collecting.refunds.models import RefundBatch
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract, Customer, PaymentMethod
from billing.documents.figures import figure
from billing.office.control.refunds import refund_files
from billing.receivables.ledger.balances import amount_owed
from billing.receivables.payments.models import Refund, WriteOff
from billing.receivables.payments.requests import usable_accounts
from billing.rules.errors import BillingError
from billing.toolkit.tables.fields import day_field

ANOTHER_ACCOUNT, SAME_ACCOUNT = "other", "same"


def _shown(account: PaymentMethod) -> str:
    return f"{account.masked} {account.account_holder}"


class RefundTask(Task):
    slug, permission = "refund", "billing.add_refund"

    booked: Refund  # left by `perform`

    amount = yen_field()
    reason = reason_field()

    @property
    def customer(self) -> Customer:
        raise NotImplementedError

    def account(self) -> PaymentMethod | None:
        """None if it does not go by our transfer file."""
        raise NotImplementedError

    def prepare(self) -> None:
        self.initial["amount"] = adjusting.refundable(self.customer, self.today)

    def facts(self) -> Facts:
        yield _("confirmed credit (yen)"), figure(self.initial["amount"])
        write_offs = WriteOff.objects.filter(debt__customer=self.customer)
        if written_off := sum(each.amount for each in write_offs):
            yield _("written off, which you may want to undo first (yen)"), figure(written_off)

    def stakes(self) -> BillingError | None:
        amount = self.cleaned_data["amount"]
        earlier = self.customer.refunds.filter(cancellation=None)
        lock_customers([self.customer.pk])
        if amount > self.initial["amount"] or not is_large(amount, earlier, self.today):
            return None  # more than the credit is refused at once
        if self.cleaned_data.get("paid_into") and (account := self.account()):
            message = gettext_noop("Refund %(amount)s yen into %(account)s")
            return BillingError(message, amount=figure(amount), account=_shown(account))
        return BillingError(gettext_noop("Refund %(amount)s yen"), amount=figure(amount))

    def perform(self) -> StrOrPromise:
        values = self.cleaned_data
        terms = (self.customer, values["amount"], self.today, values["reason"])
        done = _("Booked a refund of %(amount)s yen.") % {"amount": figure(values["amount"])}
        if values.get("to_card"):
            attempt = refund_to_card(*terms)
            self.booked = attempt.refund
            transaction.on_commit(lambda: send_refund(attempt, self.today), robust=True)
        elif account := self.account():
            self.booked = paying.refund_by_transfer(*terms, account).refund
            return " ".join((done, gettext("It goes into the next refund file.")))
        else:
            self.booked = adjusting.refund(*terms)
        return done


class RefundCredit(RefundTask):
    title = _("Refund credit")
    secret_fields = ("account_number",)

    to_card = forms.BooleanField(label=_("Send it to the card that paid"), required=False)
    paid_into = forms.ChoiceField(label=_("Paid into"), required=False)

    @classmethod
    def applies_to(cls, record: Customer) -> bool:
        return amount_owed(record) < 0

    @property
    def customer(self) -> Customer:
        return cast(Customer, self.record)

    def prepare(self) -> None:
        super().prepare()
        if not (cards_are_taken() and refundable_charges(self.customer).exists()):
            del self.fields["to_card"]
        own = usable_accounts().filter(contract__customer=self.customer).exclude(account_number="")
        self.accounts = {str(each.pk): each for each in own.order_by("pk")}
        by_name = {_shown(a): pk for pk, a in self.accounts.items()}
        cast(Any, self.fields["paid_into"]).choices = [
            *((pk, name) for name, pk in by_name.items()),
            (ANOTHER_ACCOUNT, _("The account below")),
            ("", _("None: we pay it back some other way")),
        ]
        self.initial["paid_into"] = next(iter(by_name.values()), ANOTHER_ACCOUNT)
        self.initial["account_holder"] = self.customer.name_kana
        self.typed_account = RefundAccountForm(self.data)
        for name, field in self.typed_account.fields.items():
            self.fields[name] = forms.Field(
                label=field.label, help_text=field.help_text, widget=field.widget, required=False
            )
        self.order_fields([name for name in self.fields if name != "reason"])

    def clean(self) -> dict[str, Any]:
        values, typed = self.cleaned_data, self.typed_account
        if values.get("paid_into") == ANOTHER_ACCOUNT and not values.get("to_card"):
            for name, errors in typed.errors.items():
                self.add_error(name, cast(Any, errors))
                self.fields[name].widget = typed.fields[name].widget  # which may list the matches
        elif self.has_typed_an_account():
            self.add_error("paid_into", _("Choose “The account below”, or undo what you typed."))
        return values

    def has_typed_an_account(self) -> bool:
        return bool(self.cleaned_data.get("account_number"))

    def account(self) -> PaymentMethod | None:
        choice = "" if self.cleaned_data.get("to_card") else self.cleaned_data["paid_into"]
        if choice == ANOTHER_ACCOUNT:
            return self.typed_account.method(Contract())
        return self.accounts.get(choice)


class CorrectRefund(RefundCredit):
    slug, title = "correct", _("Correct this refund")
    explanation = _(
        "For another amount, this refund is cancelled and a new one is booked. "
        "While a correction awaits approval, the refund goes into no file."
    )

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return amending.can_amend(record)

    @property
    def customer(self) -> Customer:
        return cast(Customer, self.record.customer)

    def prepare(self) -> None:
        super().prepare()
        self.fields.pop("to_card", None)
        self.initial["amount"] = self.record.amount
        if hasattr(self.record, "transfer"):
            self.accounts[SAME_ACCOUNT] = same = self.record.transfer.account
            cast(Any, self.fields["paid_into"]).choices = [
                (SAME_ACCOUNT, _("As now: %(account)s") % {"account": _shown(same)}),
                *cast(Any, self.fields["paid_into"]).choices,
            ]
            self.initial = {
                **self.initial,
                "paid_into": SAME_ACCOUNT,
                "bank": same.bank_code,
                "branch": same.branch_code,
                "account_type": same.account_type,
                "account_holder": same.account_holder,
            }
        elif not self.record.to_card:
            self.initial["paid_into"] = ""

    def facts(self) -> Facts:
        return _refund_facts(self.record)

    def has_typed_an_account(self) -> bool:
        filled_in = self.typed_account.fields.keys() & self.initial.keys()
        return super().has_typed_an_account() or bool(filled_in & {*self.changed_data})

    def _is_redirected(self) -> bool:
        old, new = self.accounts.get(SAME_ACCOUNT), self.account()
        return (old and paying.as_sent(old)) != (new and paying.as_sent(new))

    def stakes(self) -> BillingError | None:
        amount, account = self.cleaned_data["amount"], self.account()
        lock_customers([self.customer.pk])
        others = self.customer.refunds.filter(cancellation=None).exclude(pk=self.record.pk)
        is_raised = amount > self.record.amount and is_large(amount, others, self.today)
        if not (is_raised or self._is_redirected()):
            return None
        figures = {"amount": figure(amount), "old": figure(self.record.amount)}
        if account:
            message = gettext_noop(
                "Change a refund of %(old)s yen to %(amount)s yen into %(account)s"
            )
            return BillingError(message, account=_shown(account), **figures)
        message = gettext_noop("Change a refund of %(old)s yen to %(amount)s yen, by no transfer")
        return BillingError(message, **figures)

    def perform(self) -> StrOrPromise:
        amount, account = self.cleaned_data["amount"], self.account()
        if amount == self.record.amount and not (self._is_redirected() or self.record.to_card):
            raise BillingError(gettext_noop("Change the amount or the account."))
        before = _destination(self.record)
        reason = self.cleaned_data["reason"]
        standing = amending.correct(self.record, amount, account, self.today, reason)
        self.leads_to = admin_url(standing, "change", standing.pk)
        return _("The refund is now %(amount)s yen (%(now)s). It was %(old)s yen (%(before)s).") % {
            "amount": figure(amount),
            "now": _destination(Refund.objects.get(pk=standing.pk)),
            "old": figure(self.record.amount),
            "before": before,
        }


class CancelRefund(Task):
    slug, title, permission = "cancel", _("Cancel this refund"), "billing.add_refund"
    explanation = _(
        "Only if the money has not been paid. It becomes the customer's credit again, "
        "and pays any bill that has come since."
    )

    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return amending.can_amend(record)

    def facts(self) -> Facts:
        return _refund_facts(self.record)

    def perform(self) -> StrOrPromise:
        shown = {"amount": figure(self.record.amount), "account": _destination(self.record)}
        amending.cancel(self.record, self.today, self.cleaned_data["reason"])
        return _("Cancelled the refund of %(amount)s yen (%(account)s).") % shown


def _refund_facts(refund: Refund) -> Facts:
    yield _("customer"), link_to(refund.customer)
    yield _("amount"), figure(refund.amount)
    yield _("Paid into"), _destination(refund)


def _destination(refund: Refund) -> str:
    if hasattr(refund, "transfer"):
        return f"{refund.transfer} {REFUND_ACCOUNT_TYPES.get(refund.transfer.account_type, '')}"
    return gettext("Credit card") if refund.to_card else gettext("Some other way")


class MakeRefundFile(ForBankDay, MakeFile):
    title, permission = _("Make a refund file"), "billing.add_refundbatch"
    explanation = _("It takes the refunds that are booked to an account, and are in no other file.")

    day = day_field(_("Transfer day"))

    def facts(self) -> Facts:
        ready = paying.waiting().exclude(pk__in=self.series().held)
        sums = ready.aggregate(count=Count("pk"), yen=Sum("refund__amount", default=0))
        return [(_("number of items"), figure(sums["count"])), (_("Total"), figure(sums["yen"]))]

    def series(self) -> Refunds:
        return refund_files()


class WithdrawRefundFile(Task):
    slug, title, permission = "withdraw", _("Withdraw this file"), "billing.change_refundbatch"
    explanation = _(
        "Only if the bank will not act on it. Its refunds go into the next file, "
        "and would be paid twice."
    )
    removes_record = True

    reason = reason_field()

    def perform(self) -> StrOrPromise:
        Refunds().withdraw(self.record, self.today)
        return _("Withdrawn")


@admin.register(RefundBatch)
class RefundBatchAdmin(OutgoingAdmin):
    list_display = ("day", "size", "total", "download")
    rows = "transfers"
    list_tasks = (MakeRefundFile,)
    tasks = (WithdrawRefundFile,)
    download_permission = "billing.add_refundbatch"  # the file has whole account numbers

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).annotate(yen=Sum("transfers__refund__amount"))

    def series(self, batch: RefundBatch) -> Refunds:
        return refund_files()

    @admin.display(description=_("number of items"))
    def size(self, batch: Any) -> str:
        listed = f"{admin_url(Refund, 'changelist')}?transfer__batch={batch.pk}"
        return link(listed, figure(batch.row_count))

    @admin.display(description=_("Total"))
    def total(self, batch: Any) -> str:
        return figure(batch.yen)


@admin.register(Refund)
class RefundAdmin(ReadOnly, TaskAdmin):
    list_display = ("day", "customer", yen, "destination", "state", "reason")
    fields = ("day", "customer", "amount", "destination", "state", "file", "reason")
    list_select_related = ("customer", "transfer__batch", "cancellation")
    customer_path = "customer"
    tasks = (CorrectRefund, CancelRefund)

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        return lookup == "transfer__batch" or super().lookup_allowed(lookup, value, request)

    @admin.display(description=_("Paid into"))
    def destination(self, refund: Refund) -> str:
        return "-" if hasattr(refund, "cancellation") else _destination(refund)

    @admin.display(description=_("status"))
    def state(self, refund: Refund) -> StrOrPromise:
        if hasattr(refund, "cancellation"):
            return _("Cancelled: %(cancellation)s") % {"cancellation": refund.cancellation}
        if not hasattr(refund, "transfer"):
            return "-"
        return _("Not sent yet") if amending.can_amend(refund) else _("Handed over for the bank")

    @admin.display(description=_("refund file"))
    def file(self, refund: Refund) -> StrOrPromise:
        if not (hasattr(refund, "transfer") and (batch := refund.transfer.batch)):
            return "-"
        hint = _("To cancel or correct this refund, stop the file at the bank and withdraw it.")
        return format_html("{}<br>{}", link_to(batch), "" if batch.is_untouched else hint)
