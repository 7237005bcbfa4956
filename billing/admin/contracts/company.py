"""The company's details, codes and settings."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import URLField
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.lenient import LenientInput
from billing.contracts.company.brand import logo_uri
from billing.contracts.company.models import Company

CONTROLS = ("needs_second_person", "approval_above")


class CompanyForm(forms.ModelForm[Company]):
    new_logo = forms.FileField(
        label=_("Logo"),
        required=False,
        help_text=_("PNG or JPEG. It is shown small, beside the name."),
    )
    has_no_logo = forms.BooleanField(label=_("Remove the logo"), required=False)

    def clean_new_logo(self) -> str:
        upload = self.cleaned_data["new_logo"]
        return logo_uri(upload) if upload else ""

    def save(self, commit: bool = True) -> Company:
        if self.cleaned_data["new_logo"] or self.cleaned_data["has_no_logo"]:
            self.instance.logo = self.cleaned_data["new_logo"]
        return super().save(commit)


@admin.register(Company)
class CompanyAdmin(LenientInput, StaffAdmin):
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
                    "retail_licence",
                    "enquiry_hours",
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
                    "first_usage_ceiling",
                    "own_supply_points",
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
                    "transfer_client_code",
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
                    "waives_fees_without_method",
                    "reminder_after_days",
                    "notice_after_days",
                    "shows_barcode",
                    "extension_days",
                    "pauses_on_question",
                )
            },
        ),
        (_("Books and control"), {"fields": CONTROLS}),
    )

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        return () if getattr(request.user, "is_superuser", False) else CONTROLS

    def has_add_permission(self, request: HttpRequest) -> bool:
        return super().has_add_permission(request) and not Company.objects.exists()

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
