from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.correcting import CorrectingAdmin
from billing.admin.toolkit.task_pages import ListFile, TaskAdmin
from billing.admin.toolkit.uploads import importing
from billing.issuing.corrections.unbilled import unbilled_gas
from billing.metering.ending import record_end_dates
from billing.metering.history import HistoryImporter, is_fixed
from billing.metering.importer import ReadingImporter
from billing.metering.models import MeterError, Outage, PastPeriod, PeriodRuling, Reading
from billing.office.books.lists import reading_list


class ContractFactAdmin(CorrectingAdmin):
    autocomplete_fields = ("contract",)
    list_select_related = ("contract__customer",)
    customer_path = "contract__customer"


class CircumstanceAdmin(ContractFactAdmin):
    """Unlike a reading, which the next one makes good, these can forgive gas before its bill."""

    def unbilled(self, obj: Any) -> dict[int, int]:
        return {obj.contract.customer_id: unbilled_gas(obj.contract)}


@admin.register(Reading)
class ReadingAdmin(ContractFactAdmin, TaskAdmin):
    list_tasks = (importing(ReadingImporter, "billing.add_reading"),)
    list_files = (
        ListFile(
            "reading-list", _("Download the reading list"), "billing.add_reading", reading_list
        ),
    )
    list_display = ("day", "contract", "kind", "value", "meter")
    list_filter = ("kind", "day")

    @admin.display(description=_("supply point number"))
    def supply_point(self, reading: Reading) -> str:
        return reading.contract.supply_point

    def after_change(self, obj: Reading) -> None:
        record_end_dates([obj.contract_id])


@admin.register(Outage)
class OutageAdmin(CircumstanceAdmin):
    list_display = ("stopped_on", "restored_on", "contract")


@admin.register(PeriodRuling)
class PeriodRulingAdmin(CircumstanceAdmin):
    list_display = (
        "period_end",
        "contract",
        "agreed_usage",
        "delayed_by_company",
        "waived",
        "note",
    )


@admin.register(MeterError)
class MeterErrorAdmin(CircumstanceAdmin):
    list_display = ("replaced_on", "contract", "percent_fast", "began_on")


@admin.register(PastPeriod)
class PastPeriodAdmin(TaskAdmin):
    list_tasks = (importing(HistoryImporter, "billing.add_pastperiod"),)
    list_display = ("contract", "start", "end", "usage", "amount", "is_estimate")
    fields = (*list_display, "remedy")
    list_select_related = ("contract__customer",)
    customer_path = "contract__customer"

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_add_permission

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and is_fixed(obj))

    @admin.display(description=_("if it is wrong"))
    def remedy(self, period: PastPeriod) -> StrOrPromise:
        if is_fixed(period):
            return _(
                "The contract's first invoice was worked out from it, so it stays. "
                "To correct that invoice, give its period an agreed usage."
            )
        return _("Delete it, and import the right row.")
