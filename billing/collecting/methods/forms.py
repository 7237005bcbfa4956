"""Forms for an account or a line, shared by the portal and the admin."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from billing.contracts.columns import mobile_line
from billing.contracts.models import Contract, PaymentMethod
from billing.rules.errors import BillingError
from billing.rules.sections.payment_terms import Method
from billing.toolkit.banks import directory, japan_post
from billing.toolkit.banks.kana import bank_kana
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField
from billing.toolkit.wording import describe

MATCHES_LISTED = 30
LINE_CONDITIONS = ("is_own", "is_in_use", "is_free", "is_paid_up")
REFUND_ACCOUNT_TYPES = dict(PaymentMethod.AccountType.choices) | {
    "4": gettext_lazy("Savings account")
}
NUMERIC = {"inputmode": "numeric", "autocomplete": "off"}


def _holder_field() -> CellField:
    return CellField(
        lambda cell: bank_kana(cells.text(120)(cell)),
        label=gettext_lazy("Account holder, in kana"),
        help_text=gettext_lazy("As in the passbook. Hiragana and either width will do."),
    )


class MethodForm(forms.Form):
    def method(self, contract: Contract) -> PaymentMethod:
        return PaymentMethod(contract=contract, kind=Method.SLIP)


class BankAccountForm(MethodForm):
    """The bank and branch are typed by name, kana or code. Several matches become a list."""

    takes_japan_post = False  # a debit needs its symbol and number instead

    bank = forms.CharField(
        label=gettext_lazy("Bank"),
        max_length=40,
        help_text=gettext_lazy("Its name or part of it, or its 4-digit code."),
    )
    branch = forms.CharField(
        label=gettext_lazy("Branch"),
        max_length=40,
        help_text=gettext_lazy("Its name or part of it, or its 3-digit code."),
    )
    account_type = forms.ChoiceField(
        label=gettext_lazy("Account type"), choices=PaymentMethod.AccountType.choices
    )
    account_number = CellField(
        cells.digits(7), label=gettext_lazy("Account number"), widget=forms.TextInput(NUMERIC)
    )
    account_holder = _holder_field()

    def clean_bank(self) -> directory.Entry:
        bank = self._one_of("bank", directory.find_banks)
        if bank.code == japan_post.BANK_CODE and not self.takes_japan_post:
            raise forms.ValidationError(
                _("For Japan Post Bank, use the form that takes the symbol and number.")
            )
        return bank

    def clean_branch(self) -> directory.Entry | None:
        if bank := self.cleaned_data.get("bank"):
            return self._one_of("branch", lambda query: directory.find_branches(bank.code, query))
        return None

    def _one_of(self, name: str, find: Callable[[str], list[directory.Entry]]) -> directory.Entry:
        found = find(self.cleaned_data[name])
        if len(found) == 1:
            return found[0]
        if not found:
            raise forms.ValidationError(
                _(
                    "Nothing has this name or code. Check the passbook. "
                    "If it is new, ask us to add it."
                )
            )
        if len(found) > MATCHES_LISTED:
            raise forms.ValidationError(_("Too many have this in their name. Type more of it."))
        choices = [("", "---------"), *((entry.code, str(entry)) for entry in found)]
        self.fields[name].widget = forms.Select(choices=choices)
        raise forms.ValidationError(_("More than one matches. Choose from the list."))

    def method(self, contract: Contract) -> PaymentMethod:
        values: dict[str, Any] = dict(self.cleaned_data)
        return PaymentMethod(
            contract=contract,
            kind=Method.DEBIT,
            bank_code=values["bank"].code,
            branch_code=values["branch"].code,
            **{name: values[name] for name in ("account_type", "account_number", "account_holder")},
        )


class RefundAccountForm(BankAccountForm):
    """A transfer can also go to a savings account, which no bank debits."""

    takes_japan_post = True

    account_type = forms.ChoiceField(
        label=gettext_lazy("Account type"), choices=sorted(REFUND_ACCOUNT_TYPES.items())
    )


class PostAccountForm(MethodForm):
    symbol = CellField(
        cells.code, label=gettext_lazy("Symbol (記号)"), widget=forms.TextInput(NUMERIC)
    )
    number = CellField(
        cells.code, label=gettext_lazy("Number (番号)"), widget=forms.TextInput(NUMERIC)
    )
    account_holder = _holder_field()

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("symbol") and values.get("number"):
            try:
                self._account = japan_post.post_account(values["symbol"], values["number"])
            except BillingError as error:
                raise forms.ValidationError(describe(error)) from error
        return values

    def method(self, contract: Contract) -> PaymentMethod:
        return PaymentMethod(
            contract=contract,
            kind=Method.DEBIT,
            bank_code=japan_post.BANK_CODE,
            branch_code=self._account.transfer_branch,
            account_type=self._account.account_type,
            account_number=self._account.account_number,
            post_number=str(self._account),
            account_holder=self.cleaned_data["account_holder"],
        )


def _line_condition(label: StrOrPromise, refusal: StrOrPromise) -> forms.BooleanField:
    return forms.BooleanField(label=label, error_messages={"required": refusal})


class MobileLineForm(MethodForm):
    line_number = CellField(
        mobile_line,
        label=gettext_lazy("Mobile number"),
        widget=forms.TextInput({"type": "tel", "autocomplete": "tel-national"}),
    )
    is_own = _line_condition(
        gettext_lazy("It is in my own name, and not a company's"),
        gettext_lazy("Only a line in your own name can be designated."),
    )
    is_in_use = _line_condition(
        gettext_lazy("It is in use: not a stored number, nor a shared FOMA line"),
        gettext_lazy("A stored number or a shared line cannot be designated."),
    )
    is_free = _line_condition(
        gettext_lazy("It is not designated for another gas contract"),
        gettext_lazy("A line can be designated for one gas contract only."),
    )
    is_paid_up = _line_condition(
        gettext_lazy("None of its bills is overdue"),
        gettext_lazy("A line with an overdue bill cannot be designated."),
    )

    def method(self, contract: Contract) -> PaymentMethod:
        number = self.cleaned_data["line_number"]
        return PaymentMethod(contract=contract, kind=Method.CARRIER, line_number=number)
