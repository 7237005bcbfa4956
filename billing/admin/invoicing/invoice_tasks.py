"""Sending an invoice again, and correcting a reading that it rests on."""

from typing import Any, cast

from django import forms
from django.db import transaction
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.reducing import ReducingTask
from billing.admin.toolkit.tasks import Facts, Task, reason_field
from billing.contracts.columns import dial
from billing.contracts.locking import lock_customers
from billing.documents.delivery.models import Delivery
from billing.documents.delivery.notices import send_soon
from billing.documents.figures import figure
from billing.invoicing.models import Invoice
from billing.issuing.corrections.correcting import Review, Scope, correct
from billing.metering.models import Reading
from billing.rules.errors import BillingError
from billing.toolkit.tables.fields import CellField


class Resend(Task):
    slug, title, permission = "resend", _("Send it again"), "billing.add_delivery"
    explanation = _("The same PDF goes to the customer's present address, free of charge.")
    by_post = forms.BooleanField(label=_("Post it too"), required=False)
    reason = reason_field()

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return not record.is_old_bill

    def facts(self) -> Facts:
        customer = self.record.customer
        return [(_("e-mail"), customer.email or "-"), (_("billing address"), customer.address)]

    def perform(self) -> StrOrPromise:
        customer = self.record.customer
        by_post = self.cleaned_data["by_post"] or not customer.email
        send_soon(Delivery.objects.create(customer=customer, invoice=self.record, by_post=by_post))
        return _("Queued it again.")


def _closing_readings(invoice: Invoice) -> Any:
    days = invoice.lines.values("charge__end")
    return Reading.objects.filter(contract=invoice.contract_id, day__in=days, value__isnull=False)


class CorrectReading(ReducingTask):
    slug, title, permission = "correct", _("Correct its reading"), "billing.add_invoice"
    explanation = _(
        "For any other mistake, edit what was wrong: the plan on the contract, or the fuel price. "
        "Each invoice that changes gets a numbered correction."
    )
    reading = forms.ModelChoiceField(
        Reading.objects.none(), label=_("Wrong reading"), empty_label=None
    )
    value = CellField(dial, label=_("Right reading"))
    reason = reason_field(_("Reason, which customers will read"))

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return bool(_closing_readings(record).exists())

    def prepare(self) -> None:
        cast(Any, self.fields["reading"]).queryset = _closing_readings(self.record).order_by("-day")

    def _correct(self, *, dry_run: bool) -> Review:
        values, contract = self.cleaned_data, self.record.contract
        with transaction.atomic():
            lock_customers([contract.customer_id])
            same_dial = {"day": values["reading"].day, "meter": values["reading"].meter}
            contract.readings.filter(**same_dial, value=values["reading"].value).update(
                value=values["value"]
            )
            review = correct(
                Scope.of_contract(contract.pk), self.today, values["reason"], dry_run=dry_run
            )
            transaction.set_rollback(dry_run)
        if not review.corrections:
            raise BillingError(gettext_noop("This would change no invoice."))
        return review

    def reduction(self) -> tuple[int, int]:
        return self.record.contract.customer_id, self._correct(dry_run=True).reduction

    def preview(self) -> str:
        drafts = self._correct(dry_run=True).examples
        differences = ", ".join(
            f"{each.corrects}: {figure(each.total, signed=True)}" for each in drafts
        )
        return _("Differences in yen, by invoice: %(differences)s.") % {"differences": differences}

    def perform(self) -> StrOrPromise:
        values = self.cleaned_data
        return _("%(figures)s. Corrections issued: %(count)s.") % {
            "figures": f"{values['reading']} → {values['value']}",
            "count": self._correct(dry_run=False).corrections,
        }
