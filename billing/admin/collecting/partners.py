from django import forms
from django.contrib import admin
from django.http import HttpResponseBase
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import csv_response
from billing.admin.toolkit.batches import MADE, NOTHING_WAITS, BatchAdmin, FileTask
from billing.admin.toolkit.tasks import Facts
from billing.collecting.partners import handover
from billing.collecting.partners.models import PartnerBatch
from billing.rules.errors import BillingError


class HandOverBills(FileTask):
    slug, title, permission = "new", _("Make a file"), "billing.add_partnerbatch"
    explanation = _("It takes the invoices that are in no earlier file.")

    bill = forms.ChoiceField(label=_("Collected with"), choices=PartnerBatch.Bill.choices)

    def facts(self) -> Facts:
        return [(bill.label, handover.waiting_for(bill).count()) for bill in PartnerBatch.Bill]

    def perform(self) -> StrOrPromise:
        if not handover.hand_over(self.cleaned_data["bill"], self.today):
            raise BillingError(NOTHING_WAITS)
        return MADE


@admin.register(PartnerBatch)
class PartnerBatchAdmin(BatchAdmin):
    list_display = ("day", "bill", "size", "download")
    rows = "items"
    list_tasks = (HandOverBills,)

    def file_response(self, batch: PartnerBatch) -> HttpResponseBase:
        return csv_response(str(batch), handover.HEADINGS, handover.batch_rows(batch))
