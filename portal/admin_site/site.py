"""The admin site: who may enter, and its first page.

Django loads this before any model, so the pages that need models are imported when first used.
"""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, URLResolver, path
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class BackOffice(admin.AdminSite):
    site_header = site_title = _("Tanebi back office")
    index_title = pgettext_lazy("page", "Today")  # or it would replace Django's own word
    index_template = "admin/today.html"
    enable_nav_sidebar = False  # the lists need its width on a laptop

    def __init__(self, name: str = "admin") -> None:
        super().__init__(name)
        self.disable_action("delete_selected")  # it would ask no reason, and skip every review

    def has_permission(self, request: HttpRequest) -> bool:
        from accounts.staff.second_factor import has_shown_second_factor

        return super().has_permission(request) and has_shown_second_factor(request)

    def login(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        """Staff sign in through allauth, with its rate limits and verification."""
        from accounts.staff.second_factor import way_in

        return way_in(request)

    def password_change(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return redirect("account_change_password")

    def index(self, request: HttpRequest, extra_context: Any = None) -> Any:
        from billing.documents.delivery import stops
        from billing.toolkit.restores import unresumed
        from portal.admin_site import menu, month, setting_up, today

        unused, counts = today.unused_lists(), today.counts(request.user)
        context = {
            "restore": unresumed().first(),
            "mail_stop": stops.current(),
            "set_up": setting_up.steps(request.user),
            "month": month.steps(request.user, counts, unused),
            "waiting": today.work_waiting(request.user, counts, unused),
            "sections": menu.sections(request, unused),
        }
        response = super().index(request, context)
        if None in counts.values():
            response["Refresh"] = "10"
        return response

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        return []  # `menu` takes its place, and every page would pay for making it

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> Any:
        return redirect("admin:index")

    def get_urls(self) -> list[URLPattern | URLResolver]:
        from portal.admin_site.reports import report

        return [
            path("reports/<slug:name>/", self.admin_view(report), name="report"),
            *super().get_urls(),
        ]
