"""Refunding credit, and the file that takes the refunds to the bank."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Count, Sum
from django.http import HttpRequest
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.collecting.debits import ForBankDay
from billing.admin.receivables.account_tasks import is_large
from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, link_to, yen
from billing.admin.toolkit.batches import MakeFile, OutgoingAdmin
from billing.admin.toolkit.tasks import Facts, Task, reason_field, yen_field
from billing.collecting.cards.processor import cards_are_taken
from billing.collecting.cards.refunds import refund_to_card, refundable_charges, send_refund
from billing.collecting.methods.forms import BankAccountForm
from billing.collecting.outgoing.series import Refunds
from billing.collecting.payments import adjusting
from billing.collecting.refunds import paying
from billing.collecting.refunds.models import RefundBatch
from billing.contracts.models import Contract, Customer, PaymentMethod, lock_customers
from billing.documents.figures import figure
from billing.receivables.ledger.balances import amount_owed
from billing.receivables.payments.models import Refund, WriteOff
from billing.receivables.payments.requests import usable_accounts
from billing.rules.errors import BillingError
from billing.toolkit.tables.fields import day_field

ANOTHER_ACCOUNT = "other"


class RefundTask(Task):
    slug, permission = "refund", "billing.add_refund"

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
        amount, earlier = self.cleaned_data["amount"], self.customer.refunds.all()
        lock_customers([self.customer.pk])
        if amount > self.initial["amount"] or not is_large(amount, earlier, self.today):
            return None  # more than the credit is refused at once
        if self.cleaned_data.get("paid_into") and (account := self.account()):
            message = gettext_noop("Refund %(amount)s yen into %(account)s")
            shown = f"{account.masked} {account.account_holder}"
            return BillingError(message, amount=figure(amount), account=shown)
        return BillingError(gettext_noop("Refund %(amount)s yen"), amount=figure(amount))

    def perform(self) -> StrOrPromise:
        values = self.cleaned_data
        terms = (self.customer, values["amount"], self.today, values["reason"])
        done = _("Booked a refund of %(amount)s yen.") % {"amount": figure(values["amount"])}
        if values.get("to_card"):
            attempt = refund_to_card(*terms)
            transaction.on_commit(lambda: send_refund(attempt, self.today), robust=True)
        elif account := self.account():
            paying.refund_by_transfer(*terms, account)
            return " ".join((done, gettext("It goes into the next refund file.")))
        else:
            adjusting.refund(*terms)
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
        by_name = {f"{a.masked} {a.account_holder}": pk for pk, a in self.accounts.items()}
        cast(Any, self.fields["paid_into"]).choices = [
            *((pk, name) for name, pk in by_name.items()),
            (ANOTHER_ACCOUNT, _("The account below")),
            ("", _("None: we pay it back some other way")),
        ]
        self.initial["paid_into"] = next(iter(by_name.values()), ANOTHER_ACCOUNT)
        self.initial["account_holder"] = self.customer.name_kana
        self.typed_account = BankAccountForm(self.data)
        self.typed_account.takes_japan_post = True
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
        return values

    def account(self) -> PaymentMethod | None:
        choice = "" if self.cleaned_data.get("to_card") else self.cleaned_data["paid_into"]
        if choice == ANOTHER_ACCOUNT:
            return self.typed_account.method(Contract())
        return self.accounts.get(choice)


class MakeRefundFile(ForBankDay, MakeFile):
    title, permission = _("Make a refund file"), "billing.add_refundbatch"
    explanation = _("It takes the refunds that are booked to an account, and are in no other file.")

    day = day_field(_("Transfer day"))

    def facts(self) -> Facts:
        sums = paying.waiting().aggregate(count=Count("pk"), yen=Sum("refund__amount", default=0))
        return [(_("number of items"), figure(sums["count"])), (_("Total"), figure(sums["yen"]))]

    def series(self) -> Refunds:
        return Refunds()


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
        return Refunds()

    @admin.display(description=_("Total"))
    def total(self, batch: Any) -> str:
        return figure(batch.yen)


@admin.register(Refund)
class RefundAdmin(ReadOnly, StaffAdmin):
    list_display = ("day", "customer", yen, "destination", "file", "reason")
    fields = ("day", "customer", "amount", "destination", "file", "reason")
    list_select_related = ("customer", "transfer__batch")
    customer_path = "customer"

    @admin.display(description=_("Paid into"))
    def destination(self, refund: Refund) -> str:
        return str(_("Credit card")) if refund.to_card else str(getattr(refund, "transfer", "-"))

    @admin.display(description=_("refund file"))
    def file(self, refund: Refund) -> str:
        if not hasattr(refund, "transfer"):
            return "-"
        return link_to(refund.transfer.batch) if refund.transfer.batch else str(_("Waiting"))
