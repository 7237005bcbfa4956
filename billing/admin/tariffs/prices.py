"""Each month's fuel prices, subsidy and heat value."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils.text import capfirst
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.admin.toolkit.base import admin_url
from billing.admin.toolkit.correcting import CorrectingAdmin
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Offer, Task, reason_field
from billing.admin.toolkit.uploads import importing
from billing.contracts.company.models import Company
from billing.documents.figures import figure
from billing.issuing.corrections.correcting import Scope, correct
from billing.metering.holds.models import Hold
from billing.office.control.forgiving import is_large_reduction
from billing.rules.basics.dates import end_of_month, month_of
from billing.rules.errors import BillingError
from billing.tariffs import published
from billing.tariffs.columns import BUTANE, FUEL_FIGURES, LNG, LPG, PROPANE, SUBSIDY
from billing.tariffs.importer import FuelPriceImporter
from billing.tariffs.models import HEAT_RANGE, FuelPrice, HeatValue
from billing.tariffs.names import area_choices, named_area, plan_choices
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.rehearsing import all_or_none
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.fields import CellField

CORRECTED_IN_A_REQUEST = 2_000


def month_field(label: StrOrPromise) -> CellField:
    picker = forms.DateInput({"type": "month", "placeholder": "2026-02"}, format="%Y-%m")
    return CellField(dates.month, label=label, widget=picker)


class ByArea(TaskAdmin):
    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).annotate(area_name=named_area())

    @admin.display(description=_("supply area"), ordering="area")
    def area_column(self, record: Any) -> str:
        return record.area_name or "-"


class CorrectMonth(Task):
    slug, title, permission = "correct", _("Correct a billed month"), "billing.add_invoice"
    explanation = _("You see the corrections before anything is changed.")
    runs_in_background = True

    month = month_field(_("Reading month"))

    @property
    def only_looks(self) -> bool:
        return not self.confirmed

    def store(self, month: date) -> tuple[Model, str]:
        """Returns the record, and its figures before and after."""
        raise NotImplementedError

    def perform(self) -> StrOrPromise:
        month, reason = self.cleaned_data["month"], self.cleaned_data["reason"]
        scope = Scope.of_month(month)
        self.pulse.total = scope.contracts.count()
        if not self.pulse.total:
            message = gettext_noop("Nothing is billed for %(month)s. Edit its record instead.")
            raise BillingError(message, month=f"{month:%Y-%m}")
        with all_or_none(dry_run=self.only_looks, rows=self.pulse.total):
            record, figures = self.store(month)
            review = correct(
                scope, self.today, reason, dry_run=not self.confirmed, progress=self.pulse.advance
            )
            seen = self.confirmed or {}
            is_as_seen = seen.get("fingerprint") == review.fingerprint
            needs_two = Company.current().needs_second_person and is_large_reduction(
                review.reductions, self.today
            )
            is_agreed = is_as_seen and not (needs_two and seen.get("by") == self.user.pk)
            transaction.set_rollback(not is_agreed)
        if is_agreed:
            self.changed = record
            done = gettext("%(figures)s. Corrections issued: %(count)s.")
            return done % {"figures": figures, "count": figure(review.corrections)}
        if needs_two:
            second = gettext(
                "This takes %(amount)s yen off the bills, so a second person must confirm it. "
                "Give a colleague the address of this page."
            )
            self.warnings.append(second % {"amount": figure(review.reduction)})
        if seen and not is_as_seen:
            self.warnings.append(
                gettext("The figures have changed since you looked. Check them again.")
            )
        self.report = render_to_string("admin/billing/corrections.html", {"review": review})
        terms = {"fingerprint": review.fingerprint, "by": self.user.pk}
        self.offer = Offer(gettext("Save and issue the corrections"), terms)
        return gettext("%(figures)s. Nothing is stored yet.") % {"figures": figures}


class CorrectFuelPrice(CorrectMonth):
    lng = CellField(LNG.parse, label=_("LNG (yen/t)"))
    lpg = CellField(LPG.parse, label=_("LPG (yen/t)"))
    propane = CellField(PROPANE.parse, label=capfirst(_("propane (yen/t)")), required=False)
    butane = CellField(BUTANE.parse, label=capfirst(_("butane (yen/t)")), required=False)
    subsidy = CellField(SUBSIDY.parse, label=capfirst(_("subsidy (yen/m³)")))
    reason = reason_field(_("Reason, which customers will read"))

    def store(self, month: date) -> tuple[Model, str]:
        own = FuelPrice.objects.filter(month=month)
        names = [each.name for each in FUEL_FIGURES if self.cleaned_data[each.name] is not None]
        if not (before := own.values_list(*names).first()):
            raise BillingError(
                gettext_noop("There is no fuel price for %(month)s."), month=f"{month:%Y-%m}"
            )
        after = {name: self.cleaned_data[name] for name in names}
        own.update(**after)
        old, new = (
            " / ".join("-" if x is None else figure(x) for x in each)
            for each in (before, after.values())
        )
        return own.get(), f"{month:%Y-%m}: {old} → {new}"


class CorrectHeatValue(CorrectMonth):
    area = forms.ChoiceField(label=capfirst(_("supply area")), choices=area_choices)
    megajoules = CellField(
        cells.number(*HEAT_RANGE, places=3), label=capfirst(_("mean heat value (MJ)"))
    )
    reason = reason_field(_("Reason, which customers will read"))

    def store(self, month: date) -> tuple[Model, str]:
        own, value = (
            {"area": self.cleaned_data["area"], "month": month},
            self.cleaned_data["megajoules"],
        )
        before = HeatValue.objects.filter(**own).values_list("megajoules", flat=True).first()
        stored = HeatValue.objects.update_or_create(**own, defaults={"megajoules": value})[0]
        return stored, f"{stored}: {before or '-'} → {value}"


class MonthlyAdmin(CorrectingAdmin, TaskAdmin):
    ordering = ("-month",)

    def scope(self, obj: FuelPrice | HeatValue) -> Scope:
        scope = Scope.of_month(obj.month)
        if scope.contracts.count() > CORRECTED_IN_A_REQUEST:
            message = gettext_noop("This month has many bills. Use “%(task)s”, above the list.")
            raise BillingError(message, task=CorrectMonth.title)
        return scope

    def holds_about(self, obj: FuelPrice | HeatValue) -> QuerySet[Hold]:
        return Hold.objects.filter(day__range=(obj.month, end_of_month(obj.month)))

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "month":
            return month_field(capfirst(db_field.verbose_name))
        if db_field.name == "area":
            return forms.ChoiceField(label=db_field.verbose_name, choices=area_choices)
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    @admin.display(description=_("reading month"), ordering="month")
    def reading_month(self, obj: FuelPrice | HeatValue) -> str:
        return f"{obj.month:%Y-%m}"


@admin.register(FuelPrice)
class FuelPriceAdmin(MonthlyAdmin):
    fixed_fields = ("month", "unit_rates")
    list_display = ("reading_month", "lng", "lpg", "propane", "butane", "subsidy", "source")
    list_tasks = (importing(FuelPriceImporter, "billing.add_fuelprice"), CorrectFuelPrice)

    @admin.display(description=_("Adjusted unit rates"))
    def unit_rates(self, prices: FuelPrice) -> str:
        book, plans = PriceBook(), []
        for plan, name in plan_choices():
            if now := published.month_rates(book, plan, prices.month):
                before = published.month_rates(book, plan, month_of(prices.month, -1))
                earlier = {table.name: rate for table, rate in before.rates} if before else {}
                rates = [(t.name, rate, rate - earlier.get(t.name, rate)) for t, rate in now.rates]
                plans.append((name, rates))
        return render_to_string("admin/billing/unit_rates.html", {"plans": plans})

    def response_post_save_add(self, request: HttpRequest, obj: FuelPrice) -> Any:
        return redirect(admin_url(obj, "change", obj.pk))  # to show the rates that result

    def response_post_save_change(self, request: HttpRequest, obj: FuelPrice) -> Any:
        return self.response_post_save_add(request, obj)


@admin.register(HeatValue)
class HeatValueAdmin(MonthlyAdmin, ByArea):
    fixed_fields = ("month",)
    list_display = ("reading_month", "area_column", "megajoules")
    list_tasks = (CorrectHeatValue,)

    def get_form(self, request: HttpRequest, obj: Any = None, *args: Any, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, *args, **kwargs)
        if obj and "area" in form.base_fields:
            form.base_fields["area"].disabled = True  # as a fixed field would show its key
        return form
