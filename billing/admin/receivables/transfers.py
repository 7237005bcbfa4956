"""Placing the transfers that a statement left unmatched."""

from uuid import uuid4

from django import forms
from django.contrib import admin
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.receivables.account_tasks import MatchMoney, SendMoneyBack
from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import admin_url
from billing.admin.toolkit.uploads import importing
from billing.collecting.payments.models import FROM_A_STATEMENT, UnmatchedMoney
from billing.collecting.transfers.importer import StatementImporter
from billing.collecting.transfers.matching import Clue, remember
from billing.collecting.transfers.models import KnownPayer

ImportStatement = importing(
    StatementImporter,
    "billing.add_payment",
    slug="import-statement",
    title=_("Import a bank statement"),
    explanation=_("A Zengin file of type 01 or 03, or the bank's CSV. You see a preview first."),
)


class MatchPayer(MatchMoney):
    remembers = forms.BooleanField(
        label=_("Match this payer by itself from now on"), required=False, initial=True
    )

    def prepare(self) -> None:
        if not self.record.sender:
            del self.fields["remembers"]

    def perform(self) -> StrOrPromise:
        if self.cleaned_data.get("remembers"):
            remember(self.record.payer, self.cleaned_data["customer"])
        self.leads_to = admin_url(UnmatchedMoney, "changelist")
        return super().perform()


class NoCustomersMoney(SendMoneyBack):
    """In our books that is the same as sending it back: it leaves the unmatched receipts."""

    slug, title = "no-customer", _("It is no customer's money")
    at_stake = gettext_noop("Take %(amount)s yen off the list, as no customer's money")

    remembers = forms.BooleanField(label=_("Leave this payer out from now on"), required=False)

    @classmethod
    def applies_to(cls, record: UnmatchedMoney) -> bool:
        return record.is_open and bool(
            record.sender or record.reference.startswith(FROM_A_STATEMENT)
        )

    def perform(self) -> StrOrPromise:
        if self.cleaned_data["remembers"]:
            remember(self.record.payer, None)
        super().perform()
        return _("Taken off the list.")


def suggestion_buttons(money: UnmatchedMoney) -> str:
    """Each posts the list's own form to `MatchPayer`."""
    button = (
        '<div><input type="hidden" name="key" value="{}">'
        '<input type="hidden" name="remembers" value="on">'
        '<input type="hidden" name="why" value="{}">'
        '<button class="button" formaction="{}/match/" name="customer" value="{}">{}</button> {}'
        "</div>"
    )
    rows = (
        (uuid4(), _("Credit it to a customer"), money.pk, pk, name, Clue(clue).label)
        for pk, name, clue in money.suggestions
    )
    return format_html_join("", button, rows if money.is_open else ())


@admin.register(KnownPayer)
class KnownPayerAdmin(StaffAdmin):
    list_display = ("name", "customer")
    list_select_related = autocomplete_fields = ("customer",)
    search_fields = ("name",)
    customer_path = "customer"
