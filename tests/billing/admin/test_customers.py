"""Finding a customer or an invoice, and acting on it."""

import pytest
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.models import Customer, Invoice
from tests.clerk import change_page, select, signed_in, submit, task, words
from tests.office import DOCOMO, supply_point


@pytest.mark.parametrize(
    "term",
    [
        *("髙橋 京子", "高橋京子", "タカハシ キョウコ", "たかはし　きょうこ", "ﾀｶﾊｼ ｷﾖｳｺ"),
        *("03-1234-5678", "０３（１２３４）５６７８", "Customer2@Example.com", "1000-0000-002"),
        *(supply_point(2), "00000002", "No. 2"),
    ],
)
def test_a_customer_is_found_by_whatever_they_give(office, staff, term):
    office.first_bill()
    office.first_bill(place=2, name="髙橋　京子", name_kana="タカハシ キョウコ", phone="0312345678")
    found = staff.get("/admin/billing/customer/", {"q": term})
    assert found.url == change_page(Customer.objects.get(number="10000000002"))


@pytest.mark.parametrize("term", ["(", ".*", "%", "\x00a\\", "9" * 30, "ー" * 500])
def test_a_search_is_only_text(office, staff, term):
    office.first_bill()
    for model in ("customer", "invoice", "payment"):
        page = staff.get(f"/admin/billing/{model}/", {"q": term}, follow=True)
        assert page.context["cl"].result_count == 0 or "\x00" in term


def test_one_page_has_all_of_a_customer(office, travel):
    travel("02-20")
    office.first_bill()
    office.pay("02-15", 1000)
    clerk, customer = signed_in("clerk@example.com", "support"), Customer.objects.get()
    task(clerk, customer, "Add a note", text="<i>犬</i>に注意")
    submit(clerk, task(clerk, customer.contracts.get(), "Move out", day="2026-03-01"))
    page = clerk.get(change_page(customer))
    for expected in ("3,969", "<i>犬</i>に注意", supply_point(), "00000001", "1,000", "1030"):
        assert expected in words(page)
    links = [each.attrs for each in select(page, ".panels caption a")]
    assert len(links) >= 5
    assert all(clerk.get(link["href"]).context["cl"].result_count for link in links)


def test_invoices_are_searched_by_date_amount_and_customer(office, staff):
    office.first_bill(name_kana="サトウ")
    office.first_bill(DOCOMO, place=2)
    office.read("03-10 1035")
    office.bill("04-02")

    def found(**query):
        return [
            each.number
            for each in staff.get("/admin/billing/invoice/", query).context["cl"].result_list
        ]

    assert found(issued_on_from="2026-04-01", issued_on_to="2026-04-01") == [2]
    assert found(total_from="4,969", total_to="５０００") == [1]
    assert found(q="さとう", issued_on_from="R8.3.1") == [3]
    assert found(total_from="many") == []


def test_an_invoice_is_sent_again_and_its_reading_corrected(
    office, staff, travel, mailoutbox, django_capture_on_commit_callbacks
):
    travel("02-20")
    office.first_bill()
    office.command("deliver")
    invoice = Invoice.objects.get()
    with django_capture_on_commit_callbacks(execute=True):
        task(staff, invoice, "Send it again", reason="届いていない")
    assert mailoutbox[0].attachments == mailoutbox[1].attachments

    preview = task(staff, invoice, "Correct its reading", value=1025, reason="誤検針")
    assert "00000001: −652" in words(preview)  # 1,056 + 3,261.50 is 4,317
    assert Invoice.objects.count() == 1
    submit(staff, preview)
    assert office.balances() == [4317, 0]


def test_no_list_makes_a_query_for_each_row_or_lists_every_customer(office, staff):
    def queries():
        found = {}
        for model in admin.site._registry:
            base = f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
            with CaptureQueriesContext(connection) as made:
                staff.get(f"{base}?show=all" if "show=" in staff.get(base).text else base)
            found[base] = len(made)
            assert "見本 花子</option>" not in staff.get(f"{base}add/").text
        return found

    def add_customer(place):
        office.first_bill(DOCOMO if place % 2 else "tokyogas-tokyo-general", "debit", place)
        office.debit("04-30", "1")
        office.pay("06-01", 100, place=place)

    add_customer(1)
    office.command("run_daily", "--date", "2026-06-02")
    before = queries()
    for place in (2, 3):
        add_customer(place)
    office.command("run_daily", "--date", "2026-06-02")
    assert queries() == before
