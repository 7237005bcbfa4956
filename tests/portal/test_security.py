"""Every route is tried as a stranger and as another customer."""

import json
import logging
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import URLResolver, get_resolver
from django.utils.regex_helper import normalize

from accounts.models import Application, Procedure, User
from billing.models import CardSetup, Certificate, Contract
from portal.logs import JsonFormatter
from tests.clerk import submit, task, words
from tests.office import supply_point

PUBLIC = {
    *("", "healthz", "language/", "brand.css", "brand.png", "webhooks/stripe/"),
    *("verify/%(token)s/", "plans/", "plans/simulator/", "plans/%(plan)s/"),
    *("apply/", "apply/review/", "apply/discard/", "apply/%(slug)s/"),
    *("demo/mailbox/", "demo/mailbox/%(name)s/", "demo/mailbox/%(name)s/pdf/"),
    *("demo/terms/", "demo/privacy/"),
    "webhooks/mail/%(service)s/",
    "unsubscribe/%(token)s/",
}
OWNERS_FACTS = re.compile(f"秘密|10000000001|{supply_point()}|4,?969|customer1@")


def routes(patterns=None, prefix=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        pattern = prefix + normalize(each.pattern.regex.pattern)[0][0]
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, pattern)
        else:
            yield pattern


@pytest.fixture
def owners_addresses(office, household, staff, travel):
    """Each private route of ours, filled in with the first customer's own records."""
    travel("03-01")
    office.first_bill(name="秘密 花子", address="東京都港区秘密1")
    office.contract(2)
    contract = Contract.objects.earliest("pk")
    submit(staff, task(staff, contract, "Issue a certificate", kind="contract"))
    submit(staff, task(staff, contract, "Move out", day="2026-03-20"))
    contract.notices.create(
        kind="contract", day="2026-03-01", enclosure=Certificate.objects.get().pdf
    ).deliveries.create(customer=contract.customer)
    statement = contract.notices.create(kind="statement", day="2026-03-01")
    statement.deliveries.create(customer=contract.customer)
    statement.deliveries.create(invoice=contract.invoices.get(), status="enclosed")
    application = Application.objects.create(
        user=User.objects.get(is_staff=False), status="cancelled"
    )
    key = Procedure.objects.get().key
    CardSetup.objects.create(key=key, contract=contract, day="2026-03-01")
    values = {
        "contract_id": contract.pk,
        "number": 1,
        "year": 2026,
        "way": "debit",
        "kind": "contact",
    }
    values |= {"key": key, "token": application.token, "notice_id": statement.pk}
    private = [each for each in routes() if each not in PUBLIC and not each.startswith("accounts/")]
    return {
        each: "/" + re.sub(r"%\((\w+)\)s", lambda m: str(values.get(m[1], 1)), each)
        for each in private
    }


def test_no_private_route_serves_a_stranger_or_another_customer(owners_addresses):
    stranger, other = Client(), Client()
    other.force_login(User.objects.create_user("customer2@example.com"))
    assert len(owners_addresses) > 200
    for route, address in owners_addresses.items():
        for method in ("get", "post"):
            answer = getattr(stranger, method)(address)
            assert re.match("/(accounts|admin)/login/|/admin/$", answer.url), route

            answer = getattr(other, method)(address)
            if route.startswith("admin/"):
                assert answer.status_code == 403 or answer.url.startswith("/admin/"), route
            elif "%" in route:
                assert answer.status_code in (404, 405), route
            else:
                assert not OWNERS_FACTS.search(answer.text), route
    assert Procedure.objects.get().status == "scheduled"


def test_those_same_addresses_are_the_owners(owners_addresses, household, stripe):
    for route, address in owners_addresses.items():
        if route.startswith("my/") and "applications" not in route:
            assert household.get(address).status_code in (200, 302, 405), route


def test_pages_carry_a_strict_policy(office, client, staff):
    for page in (client.get("/"), client.get("/nowhere/"), staff.get("/admin/")):
        assert "default-src 'none'" in page["Content-Security-Policy"]
        assert "unsafe" not in page["Content-Security-Policy"]


@pytest.mark.parametrize(("who", "megabytes"), [("client", 1), ("household", 12)])
def test_a_large_request_is_refused_unread(request, office, who, megabytes):
    visitor = request.getfixturevalue(who)
    answer = visitor.post("/apply/", {"file": SimpleUploadedFile("a", b"x" * megabytes * 2**20)})
    assert answer.status_code == 413
    assert f"{megabytes}" in words(answer)


def test_a_customers_text_stays_text_everywhere(office, household, staff, mailoutbox):
    name = '=1+1<img src=x onerror=a>{{7}}"'
    office.first_bill(name=name, address="</td><h1>住所\r\nBcc: a@example.com")
    office.command("deliver")
    [mail] = mailoutbox
    assert mail.message()["Bcc"] is None
    pages = [
        household.get("/my/"),
        household.get("/my/contract/"),
        staff.get("/admin/billing/customer/"),
    ]
    for html in (*(page.text for page in pages), mail.alternatives[0].content):
        assert "&lt;img src=x" in html
        assert "<img src=x" not in html
    assert "<imgsrc=xonerror=a>{{7}}" in office.pdf_text(1)
    assert office.rows("export_invoices", "--format", "csv")[0]["name"] == f"'{name}"


def test_an_error_is_logged_without_the_data_that_caused_it(office, client, monkeypatch, caplog):
    def choke(**lookup):
        raise ValueError(f"見本 花子 {lookup}")

    monkeypatch.setattr(Certificate.objects, "filter", choke)
    client.raise_request_exception = False
    client.get("/verify/the-token/")
    logging.getLogger("stripe").error(
        "No mail to hanako@example.com with sk_live_abc for 10000000001"
    )
    failure, other = (json.loads(JsonFormatter().format(record)) for record in caplog.records)
    assert (failure["message"], failure["error"]) == ("500 at /verify/<slug:token>/", "ValueError")
    assert not re.search("花子|the-token", str(failure))
    assert other["message"] == "No mail to [private] with [private] for [private]"
