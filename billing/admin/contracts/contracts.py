from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import F
from django.http import HttpRequest
from django.utils.html import format_html_join
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from billing.admin.collecting import methods
from billing.admin.issuing import charge_tasks
from billing.admin.toolkit.base import ReadOnly, admin_url, link
from billing.admin.toolkit.correcting import CorrectingAdmin
from billing.admin.toolkit.lenient import LenientInput
from billing.admin.toolkit.task_pages import ListFile, TaskAdmin
from billing.admin.toolkit.uploads import importing
from billing.contracts.importer import ContractImporter
from billing.contracts.models import Contract, ContractPlan, PaymentMethod
from billing.contracts.services import ServiceImporter
from billing.invoicing.models import Invoice
from billing.issuing.corrections.correcting import Scope
from billing.metering.holds.models import Hold
from billing.metering.models import MeterError, Outage, PastPeriod, PeriodRuling, Reading
from billing.models import (
    Arrears,
    Certificate,
    Deposit,
    Extra,
    Pause,
    PointFacts,
    Service,
)
from billing.office.books.lists import contract_list
from billing.rules.errors import TariffError
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.wording import describe


class PlanForm(forms.ModelForm[ContractPlan]):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        book = PriceBook()
        self.catalogue, names = book.catalogue, book.plan_choices
        if "plan" in self.fields:
            self.fields["plan"].widget = forms.Select(choices=[("", "---------"), *names])
            self.fields["option"].widget = forms.Select(
                choices=[("", "---------"), *self._options()]
            )

    def _options(self) -> list[tuple[str, str]]:
        editions = (e for plan in self.catalogue.plans for e in self.catalogue.editions(plan))
        return sorted({key: o.name for e in editions for key, o in e.options.items()}.items())

    def clean(self) -> dict[str, Any] | None:
        values = self.cleaned_data
        if values.get("plan") and values.get("starts_on"):
            try:
                edition = self.catalogue.edition(values["plan"], values["starts_on"])
                edition.discount_for(values.get("option", ""))
            except TariffError as error:
                raise ValidationError(describe(error)) from error
        return super().clean()


class PlanInline(LenientInput, admin.TabularInline[ContractPlan, Contract]):
    model = ContractPlan
    form = PlanForm
    ordering = ("starts_on",)
    extra, min_num = 0, 1


class MethodInline(ReadOnly, admin.TabularInline[PaymentMethod, Contract]):
    model = PaymentMethod
    fields = ("kind", "starts_on", "details")
    readonly_fields = ("details",)
    ordering = ("starts_on",)
    extra = 0

    @admin.display(description=_("details"))
    def details(self, method: PaymentMethod) -> str:
        return f"{method.masked} {method.account_holder}".strip() or method.card_reference


class ServiceInline(LenientInput, admin.TabularInline[Service, Contract]):
    model = Service
    extra = 0


@admin.register(Contract)
class ContractAdmin(CorrectingAdmin, TaskAdmin):
    list_tasks = (
        importing(ContractImporter, "billing.add_contract"),
        importing(
            ServiceImporter,
            "billing.add_service",
            slug="import-services",
            title=_("Import add-on services"),
        ),
    )
    list_files = (
        ListFile("contracts", _("Download them all"), "billing.add_contract", contract_list),
    )
    fixed_fields = (
        "customer",
        "supply_point",
        "end_date",
        "voided_on",
        "designated_line",
        "records",
    )
    list_display = ("supply_point", "customer", "plan", "address", "start_date", "end_date")
    search_fields = ("^supply_point",)
    customer_path = "customer"
    list_select_related = ("customer",)
    autocomplete_fields = ("customer",)
    ordering = ("supply_point", "start_date")
    listed_records: tuple[Any, ...] = (
        Reading,
        PastPeriod,
        Invoice,
        Extra,
        Hold,
        Outage,
        PeriodRuling,
        MeterError,
        Arrears,
        Pause,
        Deposit,
        Certificate,
        PointFacts,
    )
    inlines = (PlanInline, MethodInline, ServiceInline)
    tasks = (
        methods.EnterBankAccount,
        methods.EnterPostAccount,
        methods.EnterMobileLine,
        methods.ChangeToSlip,
        methods.FollowOtherBill,
        charge_tasks.ChargeAtCost,
        charge_tasks.ChargeEarlyExit,
        charge_tasks.ChargeMainsWork,
        charge_tasks.TakeDeposit,
        charge_tasks.OrderCertificate,
    )

    def scope(self, obj: Contract) -> Scope:
        return Scope.of_contract(obj.pk)

    def after_change(self, obj: Contract) -> None:
        if obj.pk is None:
            return  # it was deleted
        plan = obj.plans.order_by("starts_on").last()
        method = obj.methods.order_by(F("starts_on").asc(nulls_last=True)).last()
        if plan and method:
            PriceBook().catalogue.edition(plan.plan, plan.starts_on).require_method(method.kind)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).select_related("customer").prefetch_related("plans")

    @admin.display(description=_("plan"))
    def plan(self, contract: Contract) -> str:
        return str(max(contract.plans.all(), key=lambda plan: plan.starts_on, default="-"))

    @admin.display(description=_("records"))
    def records(self, contract: Contract) -> str:
        return _links_to_lists(f"contract={contract.pk}", *self.listed_records)


def _links_to_lists(query: str, *models: Any) -> str:
    def link_to_list(model: Any) -> tuple[str]:
        url = admin_url(model, "changelist")
        return (link(f"{url}?{query}", capfirst(model._meta.verbose_name_plural)),)

    return format_html_join(" ・ ", "{}", map(link_to_list, models))
