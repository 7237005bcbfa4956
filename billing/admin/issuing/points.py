from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly, link_to
from billing.admin.toolkit.batches import MakeFile, OutgoingAdmin
from billing.admin.toolkit.lenient import LenientInput
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.uploads import importing
from billing.collecting.outgoing.series import Points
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


class HandOverPoints(MakeFile):
    title, permission = _("Make a file"), "billing.add_pointbatch"
    explanation = _("Import this month's facts first: every invoiced charge is judged now, once.")

    def series(self) -> Points:
        return Points()


@admin.register(PointBatch)
class PointBatchAdmin(OutgoingAdmin):
    list_display = ("day", "size", "download")
    rows = "awards"
    list_tasks = (HandOverPoints,)

    def series(self, batch: PointBatch) -> Points:
        return Points()
