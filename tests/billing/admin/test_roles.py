"""Who may enter the admin, and what each role may and may not do there."""

import pytest
from allauth.mfa.models import Authenticator
from django.contrib import admin
from django.contrib.auth.models import Group
from django.test import RequestFactory

from accounts.models import User
from accounts.staff.roles import ROLES
from billing.admin.toolkit.audited import StaffAdmin
from billing.models import AuditEntry, Hold, Invoice, LedgerEntry
from portal.admin_site.menu import listed_models
from tests.clerk import change_page, signed_in, submit

PROCEDURES = (
    "plan appliances contact line remove-line move-out cancel cooling-off transfer "
    "meter-test opening appliance-not-found network-refusal switch-out termination "
    "end-at-reading more-time question refund one-statement separate-bills"
)
# Every task and custom view, with the initials of the roles that may open it.
MAY = {
    "customer": {"note": "sb", "pay refund customers invite": "b"},
    "contract": {
        " ".join(f"do-{each}" for each in PROCEDURES.split()): "s",
        "bank japan-post line to-slip other-bill certificate": "sb",
        "import charge early-exit mains pipes deposit import-services contracts": "b",
    },
    "application": {"take accept decline cancel": "s"},
    "procedure": {"approve decline final-reading result withdraw answer": "s", "refund": "b"},
    "document": {"download": "s"},
    "announcement": {"new": "p"},
    "paymentmethod": {"activate decline": "sb"},
    "delivery": {"send post": "sb"},
    "certificate": {"download": "sba"},
    "invoice": {
        "download": "sba",
        "resend slip": "sb",
        "correct settle waive write-off undo-write-off": "b",
    },
    "extra": {"waive": "b"},
    "billrun": {"preview start resume compare dry-run": "b"},
    "job": {"daily": "b"},
    "reading": {"import reading-list": "b"},
    "pastperiod": {"import": "b"},
    "payment": {"import import-statement reverse": "b"},
    "unmatchedmoney": {
        "match same repeat counted send-back no-customer reopen import-statement": "b"
    },
    "bankstatement": {"import-statement": "b"},
    "statementline": {"cancel repeat queue pass-over reopen": "b"},
    "statementlayout": {"columns": "b"},
    "slipreceipt": {"import": "b"},
    "debitbatch": {"new results remake withdraw download": "b"},
    "refundbatch": {"new withdraw download": "b"},
    "refund": {"correct cancel": "b"},
    "openingbalance": {"import": "b"},
    "closedmonth": {"close reopen": "b"},
    "partnerbatch": {"new": "b", "download": "ba"},
    "pointbatch": {"new": "b", "download": "ba"},
    "printbatch": {"new download": "b"},
    "pointfacts": {"import": "b"},
    "cardcharge": {"slip": "sb"},
    "carddifference": {"match refund owed leave-out reopen": "b"},
    "restore": {"sent resume": "b"},
    "reissue": {"mend": "b"},
    "lostitem": {"book match close": "b"},
    "deposit": {"return": "b"},
    "arrears": {"approve": "b", "approved": "sba"},
    "supplyarea": {"import": "b"},
    "readingday": {"import": "b"},
    "fuelprice": {"import": "p", "correct": "b"},
    "heatvalue": {"correct": "b"},
    "tariffedition": {"upload on-sale withdraw": "p", "download example": "sbpa"},
    "editiondraft": {"check publish": "p"},
    "approval": {"approve reject": "sbp"},
    "ledgerentry": {"check": "ba"},
}
MAY_EDIT = {
    "support": "customer pause newbranch",
    "billing": "customer contract pause newbranch reading outage periodruling metererror "
    "pointfacts "
    "supplyarea readingday knownpayer pastperiod statementlayout",
    "pricing": "fuelprice heatvalue",
    "auditor": "",
}


def custom_pages():
    for model, page in admin.site._registry.items():
        for route in map(str, (each.pattern for each in page.get_urls())):
            if route not in ("", "add/") and "<path:" not in route and "<id>" not in route:
                address = route.replace("<int:pk>", "999")
                options = model._meta
                name = (options.model_name, route.split("/")[-2])
                yield name, f"/admin/{options.app_label}/{options.model_name}/{address}"


@pytest.mark.parametrize("role", ROLES)
def test_each_role_opens_its_own_tasks_and_no_others(office, role):
    clerk = signed_in("clerk@example.com", role)
    expected = {
        (model, slug): role[0] in roles
        for model, groups in MAY.items()
        for slugs, roles in groups.items()
        for slug in slugs.split()
    }
    for send in (clerk.get, clerk.post):
        assert {name: send(url).status_code != 403 for name, url in custom_pages()} == expected
    for report in ("sales", "receivables", "collections", "journal"):
        status = clerk.get(f"/admin/reports/{report}/?csv").status_code
        assert status == (200 if role in ("billing", "auditor") else 403)


@pytest.mark.parametrize("role", ROLES)
def test_each_role_edits_only_its_own_records(office, role):
    signed_in("clerk@example.com", role)
    request = RequestFactory().get("/")
    request.user = User.objects.get()
    edits = {
        model._meta.model_name
        for model, page in admin.site._registry.items()
        if page.has_add_permission(request)
        or page.has_change_permission(request)
        or page.has_delete_permission(request)
    }
    assert edits == set(MAY_EDIT[role].split())
    assert Group.objects.get(name=role).permissions.count() == len(ROLES[role])


@pytest.mark.parametrize("role", ROLES)
def test_only_billing_decides_a_held_reading(office, role):
    office.contract()
    office.read("02-10 1030, 03-10 1000")
    office.bill("03-10")
    chosen = {"action": "estimate", "_selected_action": Hold.objects.get().pk, "why": "x"}
    signed_in("clerk@example.com", role).post("/admin/billing/hold/", chosen)
    assert bool(office.holds()) == (role != "billing")


def test_pricing_sees_no_customer(office):
    invoice = office.first_bill()
    clerk = signed_in("clerk@example.com", "pricing")
    for page in ("customer/?q=1", "invoice/", "auditentry/?customer=1", "auditentry/"):
        assert clerk.get(f"/admin/billing/{page}").status_code == 403
    assert invoice["customer_number"] not in clerk.get("/admin/").text


def test_not_even_a_superuser_alters_what_is_issued_or_logged(office, staff):
    office.first_bill()
    staff.get(change_page(Invoice.objects.get()).replace("change", "download"))
    for record in (Invoice.objects.get(), LedgerEntry.objects.first(), AuditEntry.objects.get()):
        page, sent = change_page(record), {"post": "yes", "why": "x"}
        assert staff.post(page, sent).status_code == 403
        assert staff.post(page.replace("change", "delete"), sent).status_code == 403
        bulk = {"action": "delete_selected", "_selected_action": record.pk, **sent}
        staff.post(page.split(f"/{record.pk}/")[0] + "/", bulk)
        record.refresh_from_db()


def test_whoever_may_edit_logins_cannot_make_or_take_over_staff(office):
    clerk = signed_in("clerk@example.com")
    own = User.objects.get()
    own.user_permissions.set(own.user_permissions.model.objects.filter(codename="change_user"))
    customer = User.objects.create_user("customer1@example.com")
    submit(clerk, change_page(customer), is_superuser="on", is_staff="on")
    assert not User.objects.filter(is_superuser=True).exists()
    assert clerk.post(change_page(own), {"email": "other@example.com"}).status_code == 403


def test_staff_need_a_second_factor_outside_the_demo(office, client, settings):
    user = User.objects.create_superuser("clerk@example.com")
    client.force_login(user)

    def ends_at():
        return client.get("/admin/billing/invoice/", follow=True).redirect_chain[1][0]

    assert ends_at() == "/accounts/2fa/"
    Authenticator.objects.create(user=user, type="totp", data={})
    assert ends_at() == "/accounts/2fa/reauthenticate/?next=/admin/billing/invoice/"
    settings.DEMO = True
    assert client.get("/admin/billing/invoice/").status_code == 200


def test_every_list_is_audited_and_in_the_menu():
    pages = admin.site._registry
    assert [page for page in pages.values() if not isinstance(page, StaffAdmin)] == []
    assert {model for models in listed_models().values() for model in models} == set(pages)
