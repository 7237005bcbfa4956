from django import forms
from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from billing.admin.toolkit.batches import MakeFile, OutgoingAdmin
from billing.admin.toolkit.tasks import Facts
from billing.collecting.outgoing.series import PartnerBills
from billing.collecting.partners import handover
from billing.collecting.partners.models import PartnerBatch


class HandOverBills(MakeFile):
    title, permission = _("Make a file"), "billing.add_partnerbatch"
    explanation = _("It takes the invoices that are in no earlier file.")

    bill = forms.ChoiceField(label=_("Collected with"), choices=PartnerBatch.Bill.choices)

    def facts(self) -> Facts:
        return [(bill.label, handover.waiting_for(bill).count()) for bill in PartnerBatch.Bill]

    def series(self) -> PartnerBills:
        return PartnerBills(self.cleaned_data["bill"])


@admin.register(PartnerBatch)
class PartnerBatchAdmin(OutgoingAdmin):
    list_display = ("day", "bill", "size", "download")
    rows = "items"
    list_tasks = (HandOverBills,)

    def series(self, batch: PartnerBatch) -> PartnerBills:
        return PartnerBills(batch.bill)
