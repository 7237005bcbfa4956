"""Downloads, mail that a customer can choose, and the operator's look."""

from io import BytesIO

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from PIL import Image

from billing.contracts.company.brand import DARK_GROUND, contrast
from billing.models import Company, Contract
from tests.clerk import change_page, submit, words
from tests.office import BANK_ACCOUNT, DOCOMO, pdf_pages


def test_usage_is_downloaded_as_csv(office, household):
    office.first_bill(DOCOMO)
    office.read("03-10 -")
    lines = household.get(f"/my/usage/{Contract.objects.get().pk}/csv/").text.splitlines()
    assert lines[1:] == [
        "2026-01-11,2026-02-10,31,30,1.0,no,4969,00000001",
        "2026-02-11,2026-03-10,28,30,1.1,yes,4969,",
    ]


def test_the_yearly_statement_adds_up_a_calendar_year(office, household):
    office.first_bill(DOCOMO)
    office.read("03-10 1060")
    office.bill("05-01")
    address = f"/my/usage/{Contract.objects.get().pk}/{{}}/pdf/"
    [page] = pdf_pages(household.get(address.format(2026)).getvalue())
    assert all(amount in page for amount in ("9,938", "946", "10,884"))  # twice 4,969 and 473
    assert household.get(address.format(2025)).status_code == 404


def test_my_data_is_mine_alone_and_has_no_whole_account_number(office, household):
    office.first_bill(method="debit")
    office.first_bill(place=2, name="他人 太郎")
    download = household.get("/my/data/")
    assert [invoice["total"] for invoice in download.json()["invoices"]] == [4969]
    assert [reading["value"] for reading in download.json()["readings"]] == [1030]
    assert "他人" not in download.text
    assert BANK_ACCOUNT["account_number"] not in download.text


def test_a_reading_is_mailed_once_with_the_expected_charge(office, mailoutbox):
    office.contract(plan=DOCOMO)
    office.contract(2)  # invoiced on the reading day, so there is nothing to foretell
    for place in (1, 2):
        office.read("02-10 1040", place=place)
    for day in ("2026-02-11", "2026-02-12"):
        office.command("run_daily", "--date", day)
    [mail] = [each for each in mailoutbox if "ご使用量のお知らせ" in each.subject]
    assert mail.to == ["customer1@example.com"]
    assert all(each in mail.body for each in ("40㎥", "6,274円", "2026年4月以降"))


def test_mail_follows_my_preferences(office, household, mailoutbox):
    office.contract(plan=DOCOMO)
    submit(household, "/my/mail/", mail_readings=None, mail_pdfs=None, language="en")
    office.read("02-10 1040")
    for day in ("2026-02-11", "2026-04-01"):
        office.command("run_daily", "--date", day)
    [mail] = mailoutbox
    assert "Gas invoice" in mail.subject
    assert "6,274 yen" in mail.body
    assert mail.attachments == []


def test_the_operators_colour_and_logo_dress_the_pages(office, staff, client):
    Image.new("RGB", (900, 300), "teal").save(logo := BytesIO(), "PNG")
    logo.seek(0)
    submit(staff, change_page(office.company), colour="#7a1f5c", new_logo=logo)
    assert "/brand.png?v=" in client.get("/").text
    assert Image.open(BytesIO(client.get("/brand.png").content)).size == (240, 80)
    colours = client.get("/brand.css").text
    assert "--brand-light:#7a1f5c" in colours
    assert contrast(colours[-8:-1], DARK_GROUND) >= 4.5


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"colour": "#ffee00"}, "hard to read"),
        ({"colour": "red;}"}, "like #1f4f82"),
        ({"new_logo": BytesIO(b"<svg/>")}, "Upload a PNG or JPEG"),
    ],
)
def test_a_look_that_would_not_work_is_refused(office, staff, change, complaint):
    assert complaint in words(submit(staff, change_page(office.company), **change))
    assert (Company.objects.get().colour, Company.objects.get().logo) == ("#1f4f82", "")


def test_usage_loads_no_prices_until_there_is_a_reading_to_price(office, household):
    office.first_bill(DOCOMO)
    address = f"/my/usage/{Contract.objects.get().pk}/csv/"
    with CaptureQueriesContext(connection) as asked:
        assert len(household.get(address).text.splitlines()) == 2
    assert not any("billing_fuelprice" in each["sql"] for each in asked)
    office.read("03-10 1060")
    assert household.get(address).text.splitlines()[2] == "2026-02-11,2026-03-10,28,30,1.1,no,4969,"
