"""The admin's lists, grouped by the clerk's work."""

from collections.abc import Callable
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from billing.admin.toolkit.base import admin_url
from billing.contracts.company.models import Company
from billing.contracts.offering import editions_in_use
from billing.office.books.reports import REPORTS
from billing.rules.edition import Edition
from portal.admin_site.reports import PERMISSION

SECTIONS = {
    _("Customers"): "customer contract accounts.application accounts.procedure paymentmethod "
    "delivery certificate accounts.announcement accounts.document",
    _("Readings and billing"): "reading hold billrun invoice extra printbatch outage "
    "periodruling metererror pastperiod",
    _("Money in"): "payment unmatchedmoney knownpayer debitbatch debit "
    "slipreceipt partnerbatch cardcharge",
    _("Arrears and refunds"): "arrears pause refund refundbatch cardrefund writeoff deposit",
    _("Prices"): "fuelprice tariffedition editiondraft heatvalue",
    _("Points"): "pointfacts pointaward pointbatch",
    _("Books and control"): "ledgerentry openingbalance closedmonth approval job auditentry",
    _("Set-up"): "company supplyarea readingday newbranch accounts.user auth.group "
    "account.emailaddress mfa.authenticator socialaccount.socialaccount",
}
NAMES = {"mfa.authenticator": _("second factors")}
# Lists that are of use only under some terms.
NEEDED_BY: dict[str, Callable[[Edition], object]] = {
    **dict.fromkeys(("pointfacts", "pointaward", "pointbatch"), lambda terms: terms.points),
    "deposit": lambda terms: terms.deposits,
    "partnerbatch": lambda terms: (
        "carrier" in terms.invoicing.methods or terms.invoicing.collected_with
    ),
}


def unused_lists() -> set[str]:
    in_use = editions_in_use(Company.current())
    return {name for name, needs in NEEDED_BY.items() if not any(map(needs, in_use))}


def listed_models() -> dict[Any, list[Any]]:
    return {
        title: [
            apps.get_model(name if "." in name else f"billing.{name}") for name in names.split()
        ]
        for title, names in SECTIONS.items()
    }


def sections(request: HttpRequest, unused: set[str]) -> list[tuple[Any, list[tuple[Any, str]]]]:
    found = [
        (
            title,
            [
                (
                    NAMES.get(model._meta.label_lower, model._meta.verbose_name_plural),
                    admin_url(model, "changelist"),
                )
                for model in models
                if model._meta.model_name not in unused
                and admin.site.get_model_admin(model).has_view_permission(request)
            ],
        )
        for title, models in listed_models().items()
    ]
    if request.user.has_perm(PERMISSION):
        links = [
            (each.title, reverse("admin:report", args=[name])) for name, each in REPORTS.items()
        ]
        found.insert(-2, (_("Reports"), links))
    return [(title, links) for title, links in found if links]
