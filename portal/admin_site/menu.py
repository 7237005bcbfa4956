"""The admin's lists, grouped by the clerk's work."""

from typing import Any

from django.apps import apps
from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from billing.admin.toolkit.base import admin_url
from billing.office.books.reports import REPORTS
from portal.admin_site.reports import PERMISSION

SECTIONS = {
    _("Customers"): "customer contract accounts.application accounts.procedure paymentmethod "
    "delivery certificate accounts.announcement accounts.document",
    _("Readings and billing"): "reading hold billrun invoice extra printbatch outage "
    "periodruling metererror pastperiod",
    _("Money in"): "payment bankstatement statementline unmatchedmoney knownpayer "
    "statementlayout debitbatch debit slipreceipt partnerbatch cardcharge carddifference",
    _("Arrears and refunds"): "arrears pause refund refundbatch cardrefund writeoff deposit",
    _("Prices"): "fuelprice tariffedition editiondraft heatvalue",
    _("Points"): "pointfacts pointaward pointbatch",
    _("Books and control"): "ledgerentry openingbalance closedmonth approval job auditentry "
    "restore lostitem reissue",
    _("Set-up"): "company supplyarea readingday newbranch accounts.user auth.group "
    "account.emailaddress mfa.authenticator socialaccount.socialaccount",
}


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
                    model._meta.verbose_name_plural,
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
