import re
from datetime import date

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from accounts.models import User
from billing.collecting.payments.adjusting import reverse
from billing.documents.archive import invoice_pdf
from billing.models import Contract, Customer, FuelPrice, Invoice, Payment, StoredPdf
from billing.rules.basics.dates import month_of
from tests.clerk import words
from tests.office import on

PASSWORD = "correct horse battery"
INVOICE, PDF = "/my/invoices/00000001/", "/my/invoices/00000001/pdf/"


@pytest.fixture
def billed(office):
    office.contract(plan="docomo-tokyo-general", payment_method="slip", name="<i>見本</i>")
    office.contract(2)
    office.read("02-10 1040, 03-10 -")
    office.bill("04-01")
    return office


@pytest.fixture
def customer(billed, client):
    client.force_login(User.objects.create_user("customer1@example.com"))
    return client


def private_pages():
    return [INVOICE, PDF, f"/my/usage/{Contract.objects.earliest('pk').pk}/"]


def test_an_imported_customer_gets_in_by_verifying_the_address_on_file(billed, client, mailoutbox):
    form = {"email": "Customer1@example.com", "password1": PASSWORD, "password2": PASSWORD}
    verification = client.post("/accounts/signup/", form).url
    assert client.get(INVOICE).url.startswith("/accounts/login/")

    [mail] = mailoutbox
    assert mail.subject.startswith("【たねび見本ガス株式会社】")
    code = re.search(r"^[A-Z0-9-]{6,}$", mail.body, re.MULTILINE)[0]
    assert "6,747円" in words(client.post(verification, {"code": code}, follow=True))

    client.post("/accounts/logout/")
    client.post("/accounts/login/", {"login": "customer1@example.com", "password": PASSWORD})
    assert client.get(INVOICE).status_code == 200


def test_home_shows_what_is_owed_and_keeps_names_as_text(customer):
    page = words(customer.get("/my/"))
    assert "<i>見本</i> 様" in page
    assert "お支払い予定の金額 6,747円" in page
    assert "お支払期限 2026年4月30日" in page


def test_usage_includes_months_not_yet_invoiced_and_marks_estimates(customer):
    page = customer.get("/my/usage/")
    assert "2026年3月 推定 2/11–3/10 1日あたり1.4㎥ 40㎥ 6,274円 ご請求前 2026年2月" in words(page)
    assert ">40*</text>" in page.text


def test_an_invoice_is_listed_explained_and_downloaded(customer):
    assert INVOICE in customer.get("/my/invoices/").text
    page = words(customer.get(INVOICE))
    assert "請求書等発行手数料 253円 請求書取扱事務手数料 220円" in page
    assert "5,218.40 ÷ 1.1 (四捨五入) 供給約款 18(1)(6) 4,744円" in page
    download = customer.get(PDF)
    assert download["Content-Type"] == "application/pdf"
    assert download.getvalue() == invoice_pdf(Invoice.objects.get())


def test_a_lost_pdf_is_not_silently_made_again(customer, settings):
    customer.get(PDF)
    (settings.MEDIA_ROOT / StoredPdf.objects.get().path).unlink()
    assert customer.get(PDF).status_code == 503


def test_english_is_by_choice_and_the_pdf_stays_japanese(customer, billed):
    assert "ご請求" in words(customer.get("/my/"))
    customer.post("/language/", {"language": "en"})
    assert "Slip handling fee" in words(customer.get(INVOICE))
    customer.get(PDF)
    assert "基本料金" in billed.pdf_text(1)


def test_a_stranger_is_sent_to_sign_in(billed, client):
    for page in ["/my/", "/my/usage/", "/my/invoices/", *private_pages()]:
        assert client.get(page).url.startswith("/accounts/login/")


def test_another_customer_finds_nothing(billed, client):
    other = User.objects.create_user("customer2@example.com")
    other.emailaddress_set.create(email="customer1@example.com", verified=False)
    client.force_login(other)
    assert [client.get(page).status_code for page in private_pages()] == [404] * 3
    for page in ("/my/", "/my/usage/", "/my/invoices/"):
        assert not re.search("6,747|6,274", client.get(page).text)
    assert client.get("/admin/billing/invoice/", follow=True).status_code == 403


def test_access_follows_the_address_on_file_or_a_link_made_by_staff(customer):
    Customer.objects.filter(email="customer1@example.com").update(email="")
    assert customer.get(INVOICE).status_code == 404
    assert "ご契約が見つかりません" in words(customer.get("/my/"))
    User.objects.get().customers.add(Customer.objects.get(email=""))
    assert customer.get(INVOICE).status_code == 200


def test_queries_do_not_grow_from_1_month_to_120(office, travel):
    months = [month_of(date(2019, 11, 1), ahead) for ahead in range(120)]
    FuelPrice.objects.bulk_create(
        [FuelPrice(month=month, lng=60_000, lpg=60_000) for month in months], ignore_conflicts=True
    )
    travel("2029-10-20")
    counts = []
    for place, own in ((1, months[-1:]), (2, months)):
        office.contract(place, start_date=month_of(own[0], -1).replace(day=11), start_reading=0)
        office.read(",".join(f"{m:%Y-%m}-10 {30 * n}" for n, m in enumerate(own, 1)), place=place)
        latest = office.bill("2029-10-10")[-1]
        if earlier := office.owed(place) - latest["total"]:
            office.pay("2029-10-10", earlier, place=place)
        client = Client()
        client.force_login(User.objects.create_user(f"customer{place}@example.com"))
        pages = ["", "usage/", "advice/", "invoices/", "statement/", "data/", "contract/"]
        pages.append(f"invoices/{latest['number']}/")
        counts.append([queries_for(client, f"/my/{page}") for page in pages])
    assert Invoice.objects.count() == 121
    assert counts[0] == counts[1]


def test_a_bill_whose_credit_was_taken_back_says_how_it_is_collected(office, household, travel):
    office.contract()
    office.pay("02-01", 4969)
    office.read("02-10 1030")
    office.bill("02-10")
    travel("02-11")
    assert "There is nothing to pay" in words(household.get("/my/"))
    reverse(Payment.objects.get(), on("02-11"), "Bounced")
    for page in ("/my/", INVOICE):
        text = words(household.get(page))
        assert "It is charged to your registered card" in text
        assert "nothing to pay" not in text


def queries_for(client, page):
    with CaptureQueriesContext(connection) as queries:
        assert client.get(page).status_code == 200
    return len(queries)


def test_outside_the_demo_there_is_no_mailbox_and_no_password(db, client):
    assert client.get("/demo/mailbox/").status_code == 404
    assert "tanebi-demo" not in client.get("/").text
    assert client.get("/healthz").text == "ok\n"
    assert client.get("/admin/", follow=True).request["PATH_INFO"] == "/accounts/login/"


@pytest.mark.parametrize(("asked", "shown"), [("en-GB,en", "en"), ("ja", "ja"), ("fr", "ja")])
def test_a_first_visit_follows_the_browsers_language(office, client, asked, shown):
    assert f'<html lang="{shown}"' in client.get("/", headers={"Accept-Language": asked}).text


def test_the_usage_csv_has_japanese_headings_only_when_asked(office, household):
    office.first_bill()
    link = re.search(r'href="(/my/usage/[^"]*csv/)', household.get("/my/usage/").text)[1]
    plain, japanese = (
        household.get(link + query).getvalue().decode("utf-8-sig").splitlines()
        for query in ("", "?headings=ja")
    )
    assert plain[0] == "start,end,days,usage,daily_average,estimated,charge,invoice"
    assert japanese[0].startswith("開始日,検針日,日数,")
    assert japanese[1] == plain[1].replace("no", "いいえ")
