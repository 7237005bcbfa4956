from collections.abc import Iterable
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
from billing.admin.issuing import charge_tasks, work_tasks
from billing.admin.toolkit.base import ReadOnly, admin_url, link
from billing.admin.toolkit.correcting import CorrectingAdmin
from billing.admin.toolkit.lenient import LenientInput
from billing.admin.toolkit.task_pages import ListFile, TaskAdmin
from billing.admin.toolkit.uploads import importing
from billing.contracts.importer import ContractImporter
from billing.contracts.models import METHOD_LABELS, Contract, ContractPlan, PaymentMethod
from billing.contracts.offering import unused_records
from billing.contracts.services import ServiceImporter
from billing.invoicing.loading import load_terms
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
from billing.tariffs.names import in_words, option_names, plan_choices, plan_names
from billing.tariffs.pricebook import PriceBook
from billing.toolkit import clock
from billing.toolkit.wording import describe


class PlanForm(forms.ModelForm[ContractPlan]):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.catalogue, names = PriceBook().catalogue, plan_choices()
        if "plan" in self.fields:
            self.fields["plan"].widget = forms.Select(choices=[("", "---------"), *names])
            self.fields["option"].widget = forms.Select(
                choices=[("", "---------"), *self._options()]
            )

    def _options(self) -> list[tuple[str, str]]:
        editions = (e for plan in self.catalogue.plans for e in self.catalogue.editions(plan))
        return sorted(option_names(editions).items())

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

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        may_edit = self.has_change_permission(request, obj) or self.has_add_permission(request, obj)
        return ("starts_on", *(("plan", "option") if may_edit else ("name",)), "contracted_flow")

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return ("name",)

    @admin.display(description=_("plan"))
    def name(self, plan: ContractPlan) -> str:
        return in_words(f"{plan.plan} {plan.option}")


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
        "forward_address",
        "records",
    )
    list_display = (
        "supply_point",
        "customer",
        "plan",
        "method",
        "address",
        "start_date",
        "end_date",
    )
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
        work_tasks.ChargeMainsWork,
        work_tasks.ChargePipeWork,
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
        return super().get_queryset(request).select_related("customer")

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listed = super().get_changelist_instance(request)
        listed.result_list = with_terms(listed.result_list)
        return listed

    @admin.display(description=_("plan"))
    def plan(self, contract: Any) -> str:
        return str(contract.plan_name)

    @admin.display(description=_("payment method"))
    def method(self, contract: Any) -> str:
        return str(contract.method_name)

    @admin.display(description=_("records"))
    def records(self, contract: Contract) -> str:
        unused = unused_records()
        used = (each for each in self.listed_records if each._meta.model_name not in unused)
        return _links_to_lists(f"contract={contract.pk}", *used)


def with_terms(contracts: Iterable[Any]) -> list[Any]:
    """Each with the `plan_name` and `method_name` that it has, or last had."""
    listed, today = list(contracts), clock.today()
    names, dossiers = plan_names(), load_terms(listed)
    for contract in listed:
        dossier = dossiers[contract.pk]
        try:
            edition, option = dossier.plan(day := dossier.within(today))
            discount = edition.discount_for(option) if option else None
            contract.plan_name = f"{names[edition.plan]} {discount.name if discount else ''}"
            contract.method_name = METHOD_LABELS[dossier.payer(day).method]
        except TariffError:
            contract.plan_name = contract.method_name = "-"
    return listed


def _links_to_lists(query: str, *models: Any) -> str:
    def link_to_list(model: Any) -> tuple[str]:
        url = admin_url(model, "changelist")
        return (link(f"{url}?{query}", capfirst(model._meta.verbose_name_plural)),)

    return format_html_join(" ・ ", "{}", map(link_to_list, models))
