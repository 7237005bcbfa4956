"""Everyday buttons whose work is tested elsewhere, pressed as a clerk would."""

import pytest

from accounts.models import Announcement
from billing.models import Certificate, Contract, Delivery, PartnerBatch, PrintBatch
from tests.clerk import change_page, select, submit, task, words
from tests.office import CI, DOCOMO, pdf_pages


@pytest.fixture(autouse=True)
def in_april(travel):
    travel("04-01")


def download(staff, model):
    page = staff.get(f"/admin/billing/{model._meta.model_name}/")
    link = select(page, "a[href$='/download/']")[0].attrs
    return staff.get(link["href"]).getvalue()


def test_a_partners_file_is_made_once_and_downloaded(office, staff):
    office.first_bill(DOCOMO, "carrier")
    for _twice in range(2):
        task(staff, PartnerBatch, "Make a file", bill="carrier")
    assert PartnerBatch.objects.count() == 1
    assert download(staff, PartnerBatch).endswith(b"2026-04-30,4969,0\r\n")


def test_the_days_letters_are_made_and_downloaded(office, staff):
    office.first_bill(DOCOMO)
    submit(staff, "/admin/billing/printbatch/new/")
    assert "5,442" in pdf_pages(download(staff, PrintBatch))[0]


def test_a_certificate_is_downloaded(office, staff):
    submit(staff, task(staff, office.contract(), "Issue a certificate", kind="contract"))
    assert "契約事項証明書" in pdf_pages(download(staff, Certificate))[0].replace(" ", "")


def test_failed_mail_is_queued_again_and_sent(office, staff, mailoutbox):
    office.first_bill(DOCOMO, "card")
    Delivery.objects.update(status="failed", attempts=10, last_error="Refused")
    action = {"action": "retry", "_selected_action": Delivery.objects.get().pk}
    submit(staff, "/admin/billing/delivery/", **action)
    assert "Sent: 1. Failed: 0." in words(task(staff, Delivery, "Send the waiting mail"))
    assert [mail.to for mail in mailoutbox] == [["customer1@example.com"]]


def test_gas_on_the_electricity_bill_takes_the_method_that_staff_record(office, staff):
    office.contract(plan=CI, payment_method="card")
    task(staff, Contract.objects.get(), "Record how the other bill is paid", kind="slip")
    office.read("02-10 1030")
    assert office.bill("04-02")[0]["payment_method"] == "slip"


def test_an_announcement_is_listed_once_it_is_made(office, staff):
    office.contract(plan=DOCOMO)
    form = {"plans": [DOCOMO], "effective_on": "2026-06-01", "subject": "料金改定", "text": "改定"}
    submit(staff, task(staff, Announcement, "Announce a change of terms", **form))
    assert "料金改定" in words(staff.get("/admin/accounts/announcement/"))
    assert staff.get(change_page(Announcement.objects.get())).status_code == 200
