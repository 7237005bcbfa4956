import json
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.db.models import URLField
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from billing.admin.base import ReadOnly
from billing.admin.correcting import CorrectingAdmin
from billing.admin.lenient import LenientInput
from billing.admin.uploads import ImportingAdmin
from billing.company.brand import logo_uri
from billing.company.models import Company
from billing.corrections.correcting import Scope
from billing.tables import dates
from billing.tables.fields import CellField
from billing.tariffs.importer import FuelPriceImporter
from billing.tariffs.models import FuelPrice, HeatValue, TariffEdition
from billing.tariffs.pricebook import PriceBook


class CompanyForm(forms.ModelForm[Company]):
    plans_on_sale = forms.MultipleChoiceField(
        label=_("Plans on sale"), required=False, widget=forms.CheckboxSelectMultiple
    )

    new_logo = forms.FileField(
        label=_("Logo"),
        required=False,
        help_text=_("PNG or JPEG. It is shown small, beside the name."),
    )
    has_no_logo = forms.BooleanField(label=_("Remove the logo"), required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        names = dict(PriceBook().plan_choices)
        if "plans_on_sale" in self.fields:
            cast(Any, self.fields["plans_on_sale"]).choices = list(names.items())
        self.initial["plans_on_sale"] = [plan for plan in names if self.instance.sells(plan)]

    def clean_new_logo(self) -> str:
        upload = self.cleaned_data["new_logo"]
        return logo_uri(upload) if upload else ""

    def save(self, commit: bool = True) -> Company:
        self.instance.plans_on_sale = self.cleaned_data["plans_on_sale"]  # even if none is ticked
        if self.cleaned_data["new_logo"] or self.cleaned_data["has_no_logo"]:
            self.instance.logo = self.cleaned_data["new_logo"]
        return super().save(commit)


@admin.register(Company)
class CompanyAdmin(LenientInput, admin.ModelAdmin[Company]):
    form = CompanyForm
    formfield_overrides = {URLField: {"assume_scheme": "https"}}
    list_display = ("name", "registration_number", "email")
    fieldsets = (
        (
            None,
            {
                "fields": (
                    "name",
                    "postal_code",
                    "address",
                    "registration_number",
                    "phone",
                    "emergency_phone",
                    "email",
                    "is_fictitious",
                )
            },
        ),
        (_("Appearance"), {"fields": ("colour", "new_logo", "has_no_logo")}),
        (
            _("Applications"),
            {
                "fields": (
                    "plans_on_sale",
                    "retail_licence",
                    "terms_url",
                    "privacy_url",
                    "switch_lead_days",
                )
            },
        ),
        (
            _("Billing"),
            {
                "fields": (
                    "due_day",
                    "carry_over_below",
                    "unusual_usage_times",
                    "unusual_usage_floor",
                    "reading_overdue_days",
                    "postage",
                )
            },
        ),
        (
            _("Our bank account, and direct debit"),
            {
                "fields": (
                    "name_kana",
                    "bank_code",
                    "branch_code",
                    "account_type",
                    "account_number",
                    "debit_client_code",
                    "japan_post_branch",
                )
            },
        ),
        (
            _("Slips and reminders"),
            {
                "fields": (
                    "slip_issuer_code",
                    "slip_client_code",
                    "slip_usable_days",
                    "reminder_after_days",
                    "notice_after_days",
                )
            },
        ),
    )

    def has_add_permission(self, request: HttpRequest) -> bool:
        return super().has_add_permission(request) and not Company.objects.exists()

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class MonthlyAdmin(CorrectingAdmin):
    ordering = ("-month",)

    def scope(self, obj: FuelPrice | HeatValue) -> Scope:
        return Scope.of_month(obj.month)

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "month":
            picker = forms.DateInput({"type": "month", "placeholder": "2026-02"}, format="%Y-%m")
            return CellField(dates.month, label=capfirst(db_field.verbose_name), widget=picker)
        if db_field.name == "area":
            areas = PriceBook().areas
            return forms.ChoiceField(label=db_field.verbose_name, choices=[(a, a) for a in areas])
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    @admin.display(description=_("reading month"), ordering="month")
    def reading_month(self, obj: FuelPrice | HeatValue) -> str:
        return f"{obj.month:%Y-%m}"


@admin.register(FuelPrice)
class FuelPriceAdmin(ImportingAdmin, MonthlyAdmin):
    importer = FuelPriceImporter
    fixed_fields = ("month",)
    list_display = ("reading_month", "lng", "lpg", "subsidy", "source")


@admin.register(HeatValue)
class HeatValueAdmin(MonthlyAdmin):
    fixed_fields = ("area", "month")
    list_display = ("reading_month", "area", "megajoules")


@admin.register(TariffEdition)
class TariffEditionAdmin(ReadOnly, admin.ModelAdmin[TariffEdition]):
    list_display = ("plan", "name", "starts_on")
    fields = ("plan", "name", "starts_on", "rules")
    ordering = ("plan", "starts_on")

    @admin.display(description=_("plan name"))
    def name(self, edition: TariffEdition) -> str:
        return str(edition.content["name"])

    @admin.display(description=_("content"))
    def rules(self, edition: TariffEdition) -> str:
        return format_html(
            "<pre>{}</pre>", json.dumps(edition.content, indent=2, ensure_ascii=False)
        )
