"""The public tariff pages."""

from datetime import date
from typing import Any, cast

from django import forms
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe
from django_stubs_ext import StrOrPromise

from accounts.applying.models import Premises
from accounts.models import User
from accounts.plans import conditions_in_words, plan_name, titles, unsuited
from accounts.questions import APPLIANCE_LABELS
from billing.contracts.company.models import Company
from billing.contracts.models import ContractPlan
from billing.documents.explain import explain
from billing.invoicing.loading import terms_of
from billing.rules.basics.dates import month_of
from billing.rules.edition import Edition
from billing.tariffs import published
from billing.tariffs.columns import FLOW
from billing.tariffs.names import area_names
from billing.tariffs.pricebook import PriceBook
from billing.toolkit import clock
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField
from portal.views.base import own_contracts

EXAMPLE_USAGE = 30
MONTHS_A_PAGE = 24
GROUPS = FOR_HOMES, WITH_APPLIANCES, FOR_BUSINESSES, CLOSED = (
    _("For any home"),
    _("For homes with floor heating or a generator"),
    _("For businesses"),
    _("For those who have it already"),
)


def _published(book: PriceBook, company: Company) -> list[Edition]:
    """Those on sale, and those closed to newcomers that somebody still holds."""
    editions = book.in_force(clock.today())
    closed = [each.plan for each in editions if not company.sells(each.plan)]
    held = set(
        ContractPlan.objects.filter(plan__in=closed).values_list("plan", flat=True).distinct()
    )
    shown = [each for each in editions if each.plan not in closed or each.plan in held]
    return sorted(
        shown,
        key=lambda e: (e.area != "tokyo", e.area, e.general_plan, e.plan != e.general_plan, e.plan),
    )


def _months(book: PriceBook) -> list[date]:
    """Newest first, up to next month."""
    return [month for month in book.fuel_months[::-1] if month <= month_of(clock.today(), 1)]


def _this_month(book: PriceBook) -> date:
    return next(
        (month for month in _months(book) if month <= clock.today()), month_of(clock.today())
    )


@require_safe
def index(request: HttpRequest) -> HttpResponse:
    book, company = PriceBook(), Company.current()
    month, editions, names = _this_month(book), _published(book, company), titles()
    named = area_names(book.editions.values())
    areas = {edition.area: named[edition.area] for edition in editions}
    area = request.GET.get("area") or _own_area(request)
    area = area if area in areas else next(iter(areas), "")
    groups: dict[StrOrPromise, list[dict[str, Any]]] = {title: [] for title in GROUPS}
    for edition in (each for each in editions if each.area == area):
        groups[_group(edition, company)].append(
            {
                "edition": edition,
                "title": names[edition.plan],
                "example": published.example(book, edition.plan, "", month, EXAMPLE_USAGE),
                "conditions": conditions_in_words(edition, only_its_own=True),
            }
        )
    context: dict[str, Any] = {"areas": areas, "area": area, "month": month, "usage": EXAMPLE_USAGE}
    context["groups"] = [(title, plans) for title, plans in groups.items() if plans]
    return render(request, "portal/plans.html", context)


def _own_area(request: HttpRequest) -> str:
    contracts = own_contracts(request.user) if isinstance(request.user, User) else []
    return terms_of(contracts[0]).edition(clock.today()).area if contracts else ""


def _group(edition: Edition, company: Company) -> StrOrPromise:
    if not company.sells(edition.plan) or "holds_same_plan" in edition.eligibility.conditions:
        return CLOSED
    if unsuited(edition, Premises.HOME):
        return FOR_BUSINESSES
    return WITH_APPLIANCES if edition.eligibility.needs else FOR_HOMES


@require_safe
def plan(request: HttpRequest, plan: str) -> HttpResponse:
    book, company, today = PriceBook(), Company.current(), clock.today()
    edition = next((each for each in _published(book, company) if each.plan == plan), None)
    if edition is None:
        raise Http404
    month, coming = _this_month(book), [month_of(today), month_of(today, 1)]
    history = list(
        filter(None, (published.month_rates(book, plan, each) for each in _months(book)))
    )
    context = {
        "edition": edition,
        "title": titles()[plan],
        "is_sold": company.sells(plan),
        "conditions": conditions_in_words(edition),
        "options": [
            (each, [APPLIANCE_LABELS[name] for name in each.needs])
            for each in edition.options.values()
        ],
        "coming": [(each, published.month_rates(book, plan, each)) for each in coming],
        "page": Paginator(history, MONTHS_A_PAGE).get_page(request.GET.get("page")),
        "month": month,
        "quick": [
            (usage, found)
            for usage in published.QUICK_USAGES
            if (found := published.example(book, plan, "", month, usage))
        ],
    }
    return render(request, "portal/plan.html", context)


class SimulatorForm(forms.Form):
    plan = forms.ChoiceField(label=_("Plan"))
    month = forms.ChoiceField(label=_("Reading month"))
    usage = CellField(
        cells.whole(0, 1_000_000),
        label=_("Usage (m³)"),
        widget=forms.TextInput({"inputmode": "numeric"}),
    )


@require_safe
def simulator(request: HttpRequest) -> HttpResponse:
    book = PriceBook()
    editions = _published(book, Company.current())
    choices = {f"{e.plan}:{option}": (e, option) for e in editions for option in ("", *e.options)}
    start = {
        "plan": request.GET.get("plan"),
        "month": str(_this_month(book)),
        "usage": EXAMPLE_USAGE,
    }
    form = SimulatorForm(request.GET if "usage" in request.GET else None, initial=start)
    if any(edition.needs_flow for edition in editions):
        label = _("Contracted flow (m³/h), for plans that charge for it")
        form.fields["flow"] = CellField(FLOW.parse, label=label, required=False)
    names = titles()
    cast(Any, form.fields["plan"]).choices = [
        (key, plan_name(edition, option, names[edition.plan]))
        for key, (edition, option) in choices.items()
    ]
    cast(Any, form.fields["month"]).choices = [
        (str(m), date_format(m, "YEAR_MONTH_FORMAT")) for m in _months(book)[:MONTHS_A_PAGE]
    ]
    context: dict[str, Any] = {"form": form, "has_prices": bool(_months(book) and choices)}
    if form.is_valid():
        values = form.cleaned_data
        edition, option = choices[values["plan"]]
        found = published.example(
            book,
            edition.plan,
            option,
            date.fromisoformat(values["month"]),
            values["usage"],
            values.get("flow") or 0,
        )
        if edition.needs_flow and not values["flow"]:
            form.add_error("flow", _("This plan's basic charge needs the contracted flow."))
        elif found:
            context |= {"price": found, "steps": explain(found.steps)}
        else:
            form.add_error("month", _("This plan has no price for that month."))
    return render(request, "portal/simulator.html", context)
