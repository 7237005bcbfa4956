"""The menus, and small filters for the portal's pages."""

from datetime import date
from typing import Any, NamedTuple

from django import template
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from django_stubs_ext import StrOrPromise

from billing.contracts.company.models import Company
from billing.contracts.offering import editions_in_use
from portal.context import company_of

register = template.Library()


class Section(NamedTuple):
    label: StrOrPromise
    pages: dict[str, StrOrPromise]  # by URL name. The first is where the tab leads.
    also: tuple[str, ...] = ()  # beginnings of the names of pages that belong to it


class Link(NamedTuple):
    url: str
    label: StrOrPromise
    is_current: bool


FOR_VISITORS = (
    Section(
        _("Plans and rates"),
        {"plans:index": pgettext_lazy("menu", "Plans"), "plans:simulator": _("Simulator")},
        ("plans:",),
    ),
    Section(pgettext_lazy("menu", "Apply"), {"apply:start": ""}, ("apply:",)),
    Section(_("Sign in"), {"account_login": ""}, ("account_",)),
)
FOR_CUSTOMERS = (
    Section(_("Home"), {"my:home": ""}, ("my:notices",)),
    Section(_("Usage"), {"my:usage": _("Month by month"), "my:advice": _("Plan advice")}),
    Section(
        pgettext_lazy("menu", "Bills"),
        {
            "my:invoices": _("Invoices"),
            "my:statement": _("Statement"),
            "my:points": _("Points"),
            "my:certificates": _("Certificates"),
        },
        ("my:invoice", "my:pay"),
    ),
    Section(
        pgettext_lazy("menu", "Contract"),
        {"my:contract": _("Procedures"), "my:payment": _("Payment method")},
        ("my:ask", "my:procedure", "my:choose_method", "my:application"),
    ),
    Section(
        pgettext_lazy("menu", "Settings"),
        {"my:security": _("Login and security"), "my:mail": pgettext_lazy("menu", "Mail")},
        ("account_", "mfa_", "socialaccount_", "my:claim"),
    ),
)


@register.simple_tag(takes_context=True)
def menus(context: template.Context) -> dict[str, list[Link]]:
    request: Any = context.get("request")
    here = request.resolver_match.view_name if request and request.resolver_match else ""
    is_signed_in = getattr(context.get("user"), "is_authenticated", False)
    sections = FOR_CUSTOMERS if is_signed_in else FOR_VISITORS
    own = next((each for each in (*FOR_CUSTOMERS, *FOR_VISITORS) if here in each.pages), None)
    current = own or next((each for each in sections if here.startswith(each.also or "-")), None)
    return {
        "tabs": [
            Link(reverse(next(iter(each.pages))), each.label, each is current) for each in sections
        ],
        "pages": [
            Link(reverse(name), label, name == here)
            for name, label in (own.pages if own else {}).items()
            if label and (name != "my:points" or _has_points(request))
        ],
    }


def _has_points(request: Any) -> bool:
    return any(each.points for each in editions_in_use(company_of(request) or Company()))


@register.filter
def unless_ended(day: date | None, contract: Any) -> bool:
    return bool(day and day <= (contract.planned_end or date.max))
