from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from billing.admin.toolkit.correcting import CorrectingAdmin
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.uploads import importing
from billing.metering.ending import record_end_dates
from billing.metering.importer import ReadingImporter
from billing.metering.models import MeterError, Outage, PeriodRuling, Reading


class ContractFactAdmin(CorrectingAdmin):
    autocomplete_fields = ("contract",)
    list_select_related = ("contract__customer",)
    customer_path = "contract__customer"


@admin.register(Reading)
class ReadingAdmin(ContractFactAdmin, TaskAdmin):
    list_tasks = (importing(ReadingImporter, "billing.add_reading"),)
    list_display = ("day", "contract", "kind", "value", "meter")
    list_filter = ("kind", "day")

    @admin.display(description=_("supply point number"))
    def supply_point(self, reading: Reading) -> str:
        return reading.contract.supply_point

    def after_change(self, obj: Reading) -> None:
        record_end_dates([obj.contract_id])


@admin.register(Outage)
class OutageAdmin(ContractFactAdmin):
    list_display = ("stopped_on", "restored_on", "contract")


@admin.register(PeriodRuling)
class PeriodRulingAdmin(ContractFactAdmin):
    list_display = (
        "period_end",
        "contract",
        "agreed_usage",
        "delayed_by_company",
        "waived",
        "note",
    )


@admin.register(MeterError)
class MeterErrorAdmin(ContractFactAdmin):
    list_display = ("replaced_on", "contract", "percent_fast", "began_on")
