from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from billing.admin.base import CONTRACT_SEARCH, ReadOnly, link_to
from billing.admin.lenient import LenientInput
from billing.admin.uploads import ImportingAdmin
from billing.points.importer import PointFactsImporter
from billing.points.models import PointAward, PointFacts


@admin.register(PointFacts)
class PointFactsAdmin(LenientInput, ImportingAdmin):
    importer = PointFactsImporter
    list_display = (
        "contract",
        "since",
        "club_number",
        "electricity_plan",
        "d_card",
        "pays_by_d_card",
    )
    list_select_related = ("contract__customer",)
    search_fields = ("club_number", *CONTRACT_SEARCH)
    autocomplete_fields = ("contract",)


@admin.register(PointAward)
class PointAwardAdmin(ReadOnly, admin.ModelAdmin[PointAward]):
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
    search_fields = ("club_number", *(f"charge__{name}" for name in CONTRACT_SEARCH))

    @admin.display(description=_("contract"))
    def contract(self, award: PointAward) -> str:
        return link_to(award.charge.contract)

    @admin.display(description=_("invoice"))
    def invoice(self, award: PointAward) -> str:
        return link_to(award.charge.line.invoice)
