from allauth.account.decorators import secure_admin_login
from django.contrib import admin
from django.urls import include, path, re_path
from django.utils.translation import gettext_lazy as _
from django.views.i18n import set_language

from portal.demo import mailbox
from portal.views import customer, public

# Staff sign in through allauth too, with its rate limits and verification.
admin.site.login = secure_admin_login(admin.site.login)  # type: ignore[method-assign]
admin.site.site_header = admin.site.site_title = _("Tanebi back office")
admin.site.enable_nav_sidebar = False  # the lists need its width on a laptop

INVOICE = r"^invoices/(?P<number>[0-9]{1,18})/"
my_pages = [
    path("", customer.home, name="home"),
    path("usage/", customer.usage, name="usage"),
    re_path(r"^usage/(?P<contract_id>[0-9]{1,18})/$", customer.usage, name="usage"),
    path("invoices/", customer.invoices, name="invoices"),
    re_path(INVOICE + "$", customer.invoice, name="invoice"),
    re_path(INVOICE + "pdf/$", customer.invoice_pdf, name="invoice_pdf"),
]
demo_pages = [
    path("mailbox/", mailbox.index, name="mailbox"),
    path("mailbox/<slug:name>/", mailbox.message, name="message"),
    path("mailbox/<slug:name>/pdf/", mailbox.attachment, name="attachment"),
]
urlpatterns = [
    path("", public.front, name="front"),
    path("healthz", public.health, name="health"),
    path("language/", set_language, name="set_language"),
    path("accounts/", include("allauth.urls")),
    path("my/", include((my_pages, "my"))),
    path("demo/", include((demo_pages, "demo"))),
    path("admin/", admin.site.urls),
]
