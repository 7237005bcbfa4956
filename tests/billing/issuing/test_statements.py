import re
from io import BytesIO
from zipfile import ZipFile

import pytest

from accounts.models import User
from billing.collecting.arrears.chasing import chase
from billing.documents.archive import invoice_pdf
from billing.documents.typesetting import filling
from billing.issuing.run.billrun import run_billing
from billing.models import Contract, Customer, Invoice, Notice, Payment, Slip, StoredPdf
from tests.clerk import link, submit, words
from tests.office import BANK_ACCOUNT, DOCOMO, contract_row, on, pdf_pages, supply_point

SAME_PERSON = {"customer_number": "10000000001", "email": "customer1@example.com"}


def landlord(office, method="slip", sites=3, **last_site):
    details = SAME_PERSON | {"payment_method": method} | (BANK_ACCOUNT if method == "debit" else {})
    rows = [contract_row(n, address=f"東京都港区見本{n}", **details) for n in range(1, sites + 1)]
    office.command("import_contracts", office.file([*rows[:-1], rows[-1] | last_site]))
    Customer.objects.update(has_one_statement=True)


def read_all(office):
    """4,969, 1,194 (small enough to be carried over) and 6,274 yen."""
    for place, script in enumerate(("02-10 1030", "02-12 1003", "02-16 1040"), start=1):
        office.read(script, place=place)
    office.company.reading_overdue_days = 99
    office.company.save()


def test_they_wait_for_the_last_reading_and_share_its_due_day_a_mail_and_a_slip(office, mailoutbox):
    landlord(office, start_date="2026-01-17")
    read_all(office)
    assert office.bill("02-10", "02-12") == []
    assert run_billing(on("02-16"), dry_run=True, batch_size=1).invoices == 3
    invoices = office.bill("02-16")
    assert [(each["total"], each["due_on"]) for each in invoices] == [
        (total, "2026-03-18") for total in (4969, 1194, 6274)
    ]
    assert Slip.objects.get().amount == 12_437

    office.command("run_daily", "--date", "2026-02-16")
    [mail] = mailoutbox
    statement, *own = (content for _name, content, _type in mail.attachments)
    assert ("12,437円" in mail.body, len(own)) == (True, 3)
    assert all(text in pdf_pages(statement)[0] for text in ("見本2", "1,194", "12,437円"))
    office.pay("03-18", 12_437)
    assert office.balances() == [0, 0, 0]


def test_one_debit_pays_them_all_and_a_failure_falls_on_each(office):
    landlord(office, "debit", start_date="2026-01-17")
    read_all(office)
    office.bill("02-16")
    office.debit("03-18")
    assert (Payment.objects.get().amount, office.balances()) == (12_437, [0, 0, 0])
    for place, script in enumerate(("03-10 1060", "03-12 1033", "03-16 1070"), start=1):
        office.read(script, place=place)
    office.bill("03-16")
    office.debit("04-15", "1")
    assert ([slip.amount for slip in Slip.objects.all()], office.balances()[3:]) == (
        [4969] * 3,
    ) * 2


def test_a_site_that_is_never_read_holds_the_rest_only_to_the_months_end(office):
    landlord(office)
    office.read("02-10 1030")
    office.read("02-12 1030", place=2)
    assert office.bill("02-12", "02-28") == []
    assert [each["due_on"] for each in office.bill("03-01")] == ["2026-03-16"] * 2


def test_the_days_to_a_cut_off_count_from_the_last_reading(office):
    landlord(office, start_date="2026-01-17")
    read_all(office)
    office.bill("02-16")
    for day in ("03-23", "04-07", "04-08"):  # day 50 from 16 February is 7 April
        chase(on(day))
    assert {each for each in office.notices() if each[1] == "cut_off_notice"} == {
        ("04-08", "cut_off_notice")
    }


@pytest.mark.parametrize(("sites", "is_offered"), [(3, True), (2, False)])
def test_a_customer_opts_in_where_two_sites_plans_allow_it(
    office, household, travel, sites, is_offered
):
    landlord(office, sites=sites, plan=DOCOMO)
    Customer.objects.update(has_one_statement=False)
    travel("02-01")
    assert ("one statement" in words(household.get("/my/contract/"))) == is_offered
    if is_offered:
        page = household.get(
            f"/my/contract/{Contract.objects.earliest('pk').pk}/one-statement/", follow=True
        )
        page = page if "Check and confirm" in words(page) else submit(household, page)
        assert "Billed apart, as their plans require 東京都港区見本3" in words(page)
        submit(household, page)
        office.read("02-10 1030")
        office.read("02-12 1030", place=2)
        assert len(office.bill("02-12")) == 2
        link = f"/my/notices/{Notice.objects.get(kind='statement').pk}/pdf/"
        assert link in household.get("/my/notices/").text
        assert "9,938円" in pdf_pages(household.get(link).getvalue())[0]


def test_a_statement_of_many_sites_is_a_summary_and_a_link(office, mailoutbox, household, client):
    long_address = "東京都港区" + "見本" * 30 + "終点"
    landlord(office, sites=60, address=long_address)
    read = {"date": "2026-02-10", "reading": 1030}
    rows = [{"supply_point": supply_point(n)} | read for n in range(1, 61)]
    office.command("import_readings", office.file(rows))
    office.command("run_daily", "--date", "2026-02-10")
    [mail] = mailoutbox
    assert len(mail.message().as_bytes()) < 2_000_000
    assert ("298,140円" in mail.body, StoredPdf.objects.count()) == (True, 60)  # 60 x 4,969

    [address] = re.findall(r"/my/notices/\d+/", mail.body)
    page = household.get(address)
    before = filling.ways.copy()
    sheet = household.get(link(page, "Download the PDF")).getvalue()
    assert filling.ways - before == {"filled": 2}  # laying each page out takes twenty times as long
    front, *listed = pdf_pages(sheet)
    assert (pdf_pages(mail.attachments[0].content), len(mail.attachments)) == ([front, *listed], 1)
    assert ("298,140円" in front, "".join(listed).count("4,969")) == (True, 60)
    assert ("明細 2 / 2" in listed[1], "終点" in listed[1]) == (True, True)
    archive = link(page, "Every site's invoice (ZIP)")
    with ZipFile(BytesIO(household.get(archive).getvalue())) as invoices:
        assert len(invoices.namelist()) == 60
        assert invoices.read("invoice-00000060.pdf") == invoice_pdf(Invoice.objects.get(number=60))

    client.force_login(User.objects.create_user("stranger@example.com"))
    assert [client.get(each).status_code for each in (address, archive)] == [404, 404]
