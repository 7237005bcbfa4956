from django.contrib import admin
from django.http import HttpResponseBase
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, csv_response, link_to
from billing.admin.toolkit.batches import MADE, NOTHING_WAITS, BatchAdmin, FileTask
from billing.admin.toolkit.lenient import LenientInput
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.uploads import importing
from billing.issuing.points import awarding
from billing.issuing.points.importer import PointFactsImporter
from billing.issuing.points.models import PointAward, PointBatch, PointFacts


@admin.register(PointFacts)
class PointFactsAdmin(LenientInput, TaskAdmin):
    list_tasks = (importing(PointFactsImporter, "billing.add_pointfacts"),)
    list_display = (
        "contract",
        "since",
        "club_number",
        "electricity_plan",
        "d_card",
        "pays_by_d_card",
    )
    list_select_related = ("contract__customer",)
    search_fields = ("club_number",)
    customer_path = "contract__customer"
    autocomplete_fields = ("contract",)


@admin.register(PointAward)
class PointAwardAdmin(ReadOnly, StaffAdmin):
    list_display = fields = (
        "day",
        "contract",
        "invoice",
        "club_number",
        "percent",
        "points",
        "batch",
    )
    list_select_related = ("charge__contract__customer", "charge__line__invoice", "batch")
    search_fields = ("club_number",)
    customer_path = "charge__contract__customer"

    @admin.display(description=_("contract"))
    def contract(self, award: PointAward) -> str:
        return link_to(award.charge.contract)

    @admin.display(description=_("invoice"))
    def invoice(self, award: PointAward) -> str:
        return link_to(award.charge.line.invoice)


class HandOverPoints(FileTask):
    slug, title, permission = "new", _("Make a file"), "billing.add_pointbatch"
    explanation = _("Import this month's facts first: every invoiced charge is judged now, once.")

    def perform(self) -> StrOrPromise:
        return MADE if awarding.hand_over_points(self.today) else gettext(NOTHING_WAITS)


@admin.register(PointBatch)
class PointBatchAdmin(BatchAdmin):
    list_display = ("day", "size", "download")
    rows = "awards"
    list_tasks = (HandOverPoints,)

    def file_response(self, batch: PointBatch) -> HttpResponseBase:
        return csv_response(str(batch), awarding.HEADINGS, awarding.batch_rows(batch))
