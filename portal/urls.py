from django.contrib import admin
from django.urls import URLPattern, include, path, re_path
from django.views.i18n import set_language

from portal import deploy_checks  # noqa: F401 (it registers itself)
from portal.demo import mailbox, papers
from portal.views import (
    advice,
    applying,
    brand,
    cards,
    certificates,
    claims,
    home,
    invoices,
    mail,
    methods,
    plans,
    preferences,
    procedures,
    public,
    statement,
    usage,
)
from portal.views.base import View
from portal.views.password_reset import PasswordReset

INVOICE = r"^invoices/(?P<number>[0-9]{1,18})/"
CONTRACT = r"(?P<contract_id>[0-9]{1,18})/"


def for_each_contract(name: str, view: View) -> list[URLPattern]:
    return [path(f"{name}/", view, name=name), re_path(f"^{name}/{CONTRACT}$", view, name=name)]


my_pages = [
    path("", home.home, name="home"),
    re_path(f"^home/{CONTRACT}$", home.home, name="home"),
    path("notices/", home.notices, name="notices"),
    re_path(r"^notices/(?P<notice_id>[0-9]{1,18})/pdf/$", home.statement, name="statement_pdf"),
    re_path(r"^notices/(?P<notice_id>[0-9]{1,18})/$", home.notice, name="notice"),
    re_path(
        r"^notices/(?P<notice_id>[0-9]{1,18})/zip/$", home.statement_invoices, name="statement_zip"
    ),
    *for_each_contract("usage", usage.usage),
    re_path(f"^usage/{CONTRACT}csv/$", usage.usage_csv, name="usage_csv"),
    re_path(
        f"^usage/{CONTRACT}(?P<year>2[0-9]{{3}})/pdf/$", usage.year_statement, name="year_statement"
    ),
    *for_each_contract("advice", advice.advice),
    path("mail/", preferences.mail, name="mail"),
    path("data/", preferences.my_data, name="data"),
    path("invoices/", invoices.invoices, name="invoices"),
    re_path(INVOICE + "$", invoices.invoice, name="invoice"),
    re_path(INVOICE + "pdf/$", invoices.invoice_pdf, name="invoice_pdf"),
    re_path(INVOICE + "slip/$", invoices.slip, name="slip"),
    re_path(INVOICE + "pay/$", cards.pay, name="pay"),
    path("card/<uuid:key>/", cards.back_from_checkout, name="card_return"),
    *for_each_contract("payment", methods.overview),
    re_path(f"^payment/{CONTRACT}withdraw/$", methods.withdraw, name="withdraw_method"),
    re_path(f"^payment/{CONTRACT}mandate/$", methods.mandate, name="mandate"),
    re_path(f"^payment/{CONTRACT}(?P<way>[a-z-]+)/$", methods.choose, name="choose_method"),
    *for_each_contract("contract", procedures.contract),
    re_path(
        f"^contract/{CONTRACT}document/$", applying.contract_document, name="contract_document"
    ),
    re_path(f"^contract/{CONTRACT}move/$", applying.move, name="move"),
    re_path(f"^contract/{CONTRACT}(?P<kind>[a-z-]+)/$", procedures.ask, name="ask"),
    path("procedures/<uuid:key>/", procedures.status, name="procedure"),
    path("applications/<uuid:token>/", applying.status, name="application"),
    path("claim/", claims.claim, name="claim"),
    path("security/", preferences.security, name="security"),
    path("security/close/", preferences.close, name="close_login"),
    path("statement/", statement.statement, name="statement"),
    *for_each_contract("points", statement.points),
    *for_each_contract("certificates", certificates.order),
    re_path(
        r"^certificates/C(?P<number>[0-9]{1,18})/pdf/$",
        certificates.download,
        name="certificate_pdf",
    ),
]
plan_pages = [
    path("", plans.index, name="index"),
    path("simulator/", plans.simulator, name="simulator"),
    path("<slug:plan>/", plans.plan, name="plan"),
]
application_pages = [
    path("", applying.start, name="start"),
    path("review/", applying.review, name="review"),
    path("discard/", applying.discard, name="discard"),
    path("<slug:slug>/", applying.step, name="step"),
]
demo_pages = [
    path("terms/", papers.terms, name="terms"),
    path("privacy/", papers.privacy, name="privacy"),
    path("mailbox/", mailbox.index, name="mailbox"),
    path("mailbox/<slug:name>/", mailbox.message, name="message"),
    path("mailbox/<slug:name>/pdf/", mailbox.attachment, name="attachment"),
]
urlpatterns = [
    path("", public.front, name="front"),
    path("healthz", public.health, name="health"),
    path("verify/<slug:token>/", certificates.verify, name="verify"),
    path("webhooks/stripe/", cards.stripe_webhook, name="stripe_webhook"),
    path("webhooks/mail/<slug:service>/", mail.webhook, name="mail_webhook"),
    path("unsubscribe/<str:token>/", mail.unsubscribe, name="unsubscribe"),
    path("language/", set_language, name="set_language"),
    path("accounts/password/reset/", PasswordReset.as_view()),
    path("accounts/", include("allauth.urls")),
    path("brand.css", brand.colours, name="brand_colours"),
    path("brand.png", brand.logo, name="brand_logo"),
    path("plans/", include((plan_pages, "plans"))),
    path("apply/", include((application_pages, "apply"))),
    path("my/", include((my_pages, "my"))),
    path("demo/", include((demo_pages, "demo"))),
    path("admin/", admin.site.urls),
]
handler500 = public.server_error
