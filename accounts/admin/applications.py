from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.html import format_html_join
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts.applying import checks, deciding
from accounts.applying.models import SESSION_KEY, Answers, Application, Consent
from accounts.applying.summary import summary
from billing.admin.toolkit.base import ReadOnly
from billing.admin.toolkit.filters import open_filter
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Task, reason_field
from billing.contracts.columns import SUPPLY_POINT
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField, day_field
from billing.toolkit.wording import describe

Status = Application.Status


class Accept(Task):
    slug, title, permission = "accept", _("Accept it"), "accounts.change_application"
    explanation = _(
        "Every condition is checked again. Your reason is recorded with any that you overrule."
    )

    supply_point = CellField(SUPPLY_POINT.parse, label=_("Supply point number"))
    district = CellField(cells.text(20), label=_("Reading district"), required=False)
    start_on = day_field(_("First billed day"))
    flow = CellField(cells.whole(1, 10**6), label=capfirst(_("contracted flow (m³/h)")))
    reason = reason_field(_("What you checked, and why you accept"))

    @classmethod
    def applies_to(cls, record: Application) -> bool:
        return record.status in (Status.REFERRED, Status.DECLINED)

    def prepare(self) -> None:
        answers = self.record.answers
        self.initial.update({name: answers[name] for name in ("supply_point", "district")})
        self.initial["start_on"] = checks.start_day(answers, self.today)
        if not checks.chosen_edition(answers, PriceBook(), self.today).needs_flow:
            del self.fields["flow"]

    def clean_start_on(self) -> Any:
        if self.cleaned_data["start_on"] < self.today:
            raise forms.ValidationError(_("This day has passed."))
        return self.cleaned_data["start_on"]

    def _filled_in(self) -> Answers:
        texts = ("supply_point", "district", "start_on")
        filled: Answers = {name: str(self.cleaned_data[name] or "") for name in texts}
        return filled | {"flow": self.cleaned_data.get("flow")}

    def preview(self) -> str:
        found = checks.examine(self.record, self.record.answers | self._filled_in(), self.today)
        return " ".join(map(describe, [*(each.reason for each in found.unmet), *found.for_staff]))

    def perform(self) -> StrOrPromise:
        staff, reason = self.staff, self.cleaned_data["reason"]
        deciding.accept(self.record, self.today, staff, reason, self._filled_in())
        return _("Accepted, and sent the contract document.")


class OnReferred(Task):
    permission = "accounts.change_application"

    @classmethod
    def applies_to(cls, record: Application) -> bool:
        return record.status == Status.REFERRED


class Decline(OnReferred):
    slug, title = "decline", _("Decline it")
    explanation = _(
        "The applicant reads the reason. Say nothing of anybody else's contract or debts."
    )

    reason = reason_field(_("Reason, for the customer"))

    def perform(self) -> StrOrPromise:
        deciding.decline(self.record, self.today, self.staff, self.cleaned_data["reason"])
        return _("Declined, and told the customer.")


class Cancel(OnReferred):
    slug, title = "cancel", _("Cancel the application")

    reason = reason_field()

    def perform(self) -> StrOrPromise:
        deciding.cancel(self.record, self.today)
        return _("Cancelled, and told the customer.")


class ConsentInline(ReadOnly, admin.TabularInline[Consent, Application]):
    model = Consent
    fields = ("given_at", "version", "text")
    classes = ["collapse"]


@admin.register(Application)
class ApplicationAdmin(ReadOnly, TaskAdmin):
    list_display = ("__str__", "submitted_on", "plan_name", "status", "findings")
    fields = (
        ("status", "submitted_on", "is_on_paper"),
        "findings",
        "details",
        ("decided_on", "decided_by"),
        ("decision_reason", "overruled"),
        "contract",
    )
    list_filter = (open_filter(Q(status=Status.REFERRED), _("Being checked"), _("Decided")),)
    search_fields = ("name", "email", "supply_point")
    customer_path = "contract__customer"
    inlines = (ConsentInline,)
    tasks = (Accept, Decline, Cancel)
    list_links = (("take", _("Take one on paper or by phone"), "accounts.add_application"),)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Application]:
        return super().get_queryset(request).exclude(status=Status.DRAFT)

    def get_urls(self) -> list[URLPattern]:
        return [path("take/", self.admin_site.admin_view(self.take_view)), *super().get_urls()]

    def take_view(self, request: HttpRequest) -> HttpResponse:
        if not request.user.has_perm("accounts.add_application"):
            raise PermissionDenied
        unfinished = Application.objects.filter(status=Status.DRAFT, is_on_paper=True)
        draft = unfinished.filter(user=request.user.pk).first()
        draft = draft or Application.objects.create(user_id=request.user.pk, is_on_paper=True)
        request.session[SESSION_KEY] = str(draft.token)
        return redirect("apply:start")

    @admin.display(description=_("findings"))
    def findings(self, application: Application) -> str:
        found = (*application.told_reasons, *application.notes_for_staff)
        return format_html_join("", "<div>{}</div>", ([each] for each in found))

    @admin.display(description=_("details"))
    def details(self, application: Application) -> str:
        rows = [
            (_("E-mail"), application.email),
            *((r.label, r.value) for r in summary(application.answers)),
        ]
        return format_html_join("", "<div><b>{}</b>: {}</div>", rows)
