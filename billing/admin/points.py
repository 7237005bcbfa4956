from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from billing.admin.audited import StaffAdmin
from billing.admin.base import ReadOnly, link_to
from billing.admin.lenient import LenientInput
from billing.admin.task_pages import TaskAdmin
from billing.admin.uploads import importing
from billing.points.importer import PointFactsImporter
from billing.points.models import PointAward, PointFacts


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
