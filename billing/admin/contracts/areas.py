from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from billing.admin.tariffs.prices import ByArea
from billing.admin.toolkit.lenient import LenientInput
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.uploads import importing
from billing.contracts.areas.importers import ReadingDayImporter, SupplyAreaImporter
from billing.contracts.areas.models import ReadingDay, SupplyArea
from billing.tariffs.names import area_choices


@admin.register(SupplyArea)
class SupplyAreaAdmin(ByArea):
    list_tasks = (importing(SupplyAreaImporter, "billing.add_supplyarea"),)
    list_display = ("prefix", "area_column", "district", "is_partial")
    search_fields = ("^prefix", "district")
    ordering = ("prefix",)

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and db_field.name == "area":
            choices = [("", "---------"), *area_choices()]
            return forms.ChoiceField(
                choices=choices, required=False, label=field.label, help_text=field.help_text
            )
        return field


@admin.register(ReadingDay)
class ReadingDayAdmin(LenientInput, TaskAdmin):
    list_tasks = (importing(ReadingDayImporter, "billing.add_readingday"),)
    list_display = ("district", "day")
    search_fields = ("district",)
    ordering = ("-day", "district")
