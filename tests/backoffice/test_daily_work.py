"""Today, the customer's page, search, runs and reports."""

import csv
import re
from datetime import timedelta
from urllib.parse import urljoin

import pytest
from bs4 import BeautifulSoup
from django.contrib import admin
from django.db import connection
from django.db.models import Q, Sum
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing import background
from billing.admin.job_runner import run_job
from billing.models import BillRun, Customer, FuelPrice, Invoice, Job, LedgerEntry, Payment
from billing.run import billrun
from tests.clerk import change_page, signed_in, submit, task, words
from tests.office import DOCOMO, supply_point


def today(clerk):
    """Each item's count and address."""
    rows = BeautifulSoup(clerk.get("/admin/").content, "html.parser").select(".today tr")
    return {row.a.text: (int(row.td.text), row.a["href"]) for row in rows}


def counts(clerk):
    return {label: count for label, (count, _url) in today(clerk).items() if count}


def test_today_counts_what_waits_and_each_link_lists_just_that(office, staff, travel):
    office.first_bill(method="debit")
    office.debit("03-12", "1")
    office.first_bill(method="debit", place=2)
    office.contract(3)
    office.read("02-10 900", place=3)
    office.contract(4)
    for place in (1, 2):
        office.read("03-10 1060", place=place)
    office.command(
        "import_payments",
        office.file([{"customer_number": "", "date": "2026-03-01", "amount": 5, "reference": "X"}]),
    )
    office.bill("03-09")
    FuelPrice.objects.filter(month="2026-04-01").delete()
    travel("03-15")
    assert counts(staff) == {
        "Held readings and other held items": 1,
        "Missing readings": 1,
        "Fuel prices not entered, of this month and next": 1,
        "Contracts due to be invoiced": 2,
        "Mail to send": 3,
        "Letters to print": 1,
        "Debits to send to the bank": 1,
        "Failed debits and cards, still unpaid": 1,
        "Unmatched money": 1,
    }
    for label, (count, url) in today(staff).items():
        listed = staff.get(url).context["cl"]
        if not re.search("batch|billrun|company|fuelprice", url):
            assert listed.result_count == count, label


def test_a_bill_is_due_on_its_invoice_day_and_not_while_carried_over(office, staff, travel):
    office.contract(plan=DOCOMO)
    office.contract(2, payment_method="slip")
    office.read("02-10 1030")
    office.read("02-10 1003", place=2)
    for day, before in (("02-10", 1), ("02-28", 0), ("04-01", 1)):
        office.company.reading_overdue_days = 99
        office.company.save()
        travel(day)
        assert today(staff)["Contracts due to be invoiced"][0] == before
        office.bill(day)
        assert today(staff)["Contracts due to be invoiced"][0] == 0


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
    links = BeautifulSoup(page.content, "html.parser").select(".panels caption a")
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


def test_a_run_is_previewed_then_started(office, staff, travel, monkeypatch):
    monkeypatch.setattr(billrun, "BATCH_CONTRACTS", 2)
    for place, march in ((1, 1060), (2, 1100), (3, 1000)):
        office.first_bill(place=place)
        office.read(f"03-10 {march}", place=place)
    travel("03-10")
    preview = task(staff, BillRun, "Preview a bill run")
    assert "Number of invoices 2 Amount 15,157 yen" in words(preview)  # 4,969 + 10,188
    assert "4,969 → 10,188 +5,219 yen" in words(preview)
    assert "Held: Readings don't add up 1" in words(preview)
    assert (Invoice.objects.count(), office.holds()) == (3, [])

    form = staff.get(urljoin(change_page(BillRun.objects.get()), "../start/"))
    assert "Completed" in words(submit(staff, form))
    submit(staff, form)
    assert [each["total"] for each in office.invoices()[3:]] == [4969, 10188]
    assert BillRun.objects.count() == 2


def test_a_run_that_has_stopped_says_so_and_goes_on(office, staff, travel, monkeypatch):
    office.contract()
    office.read("02-10 1030")
    travel("02-10")
    task(staff, BillRun, "Preview a bill run")
    with monkeypatch.context() as lost:
        lost.setattr(background, "start", lambda task, **arguments: None)
        assert task(staff, BillRun.objects.get(), "Issue these invoices")["Refresh"]
    BillRun.objects.update(started_at=timezone.now() - timedelta(minutes=3))
    task(staff, BillRun.objects.latest("pk"), "Go on with it")
    assert len(office.invoices()) == 1


def test_a_job_waits_for_its_worker_runs_once_and_is_seen_to_have_died(office, staff, monkeypatch):
    monkeypatch.setattr(background, "start", lambda task, **arguments: None)
    assert task(staff, LedgerEntry, "Check the books")["Refresh"]
    job = Job.objects.get()
    for _twice in range(2):
        run_job(job_id=job.pk)
    assert "The books are in order" in words(staff.get(change_page(job)))
    assert "Check the books" in words(staff.get("/admin/billing/auditentry/"))
    assert signed_in("clerk@example.com", "support").get(change_page(job)).status_code == 404

    Job.objects.update(status="running", started_at=timezone.now() - timedelta(minutes=2))
    assert "Interrupted" in words(staff.get(change_page(job)))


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


def net(account, until, **only):
    entries = LedgerEntry.objects.filter(day__lte=until, **only)
    debits, credits = (
        Sum("amount", filter=Q(**{s: account}), default=0) for s in ("debit", "credit")
    )
    return entries.aggregate(net=debits - credits)["net"]


def report(clerk, name, until):
    query = {"since": "2026-01-01", "until": until, "csv": ""}
    text = clerk.get(f"/admin/reports/{name}/", query).getvalue().decode("utf-8-sig")
    return list(csv.DictReader(text.splitlines()))


def total(rows, heading="Total"):
    return sum(int(row[heading]) for row in rows)


def test_every_report_agrees_with_the_ledger_on_any_day(office, staff, travel):
    office.first_bill(method="debit")
    office.first_bill(place=2)
    office.first_bill(place=3)
    office.first_bill(DOCOMO, place=4)
    office.debit("03-12")
    office.pay("03-01", 9000, place=2)
    office.pay("03-02", 2000, "bounced", place=3)
    travel("04-10")
    task(staff, Payment.objects.get(reference="bounced"), "Reverse this payment", reason="x")
    task(
        staff, Customer.objects.get(number="10000000002"), "Refund credit", amount=1000, reason="x"
    )
    submit(
        staff,
        task(staff, Invoice.objects.get(number=1), "Correct its reading", value=1025, reason="x"),
    )
    travel("06-20")
    task(staff, Invoice.objects.get(number=3), "Write off what is unpaid", reason="x")

    for day in ("2026-02-10", "2026-03-12", "2026-04-09", "2026-04-10", "2026-06-19", "2026-06-20"):
        sales = report(staff, "sales", day)
        assert total(sales, "Gas sales") == -net("gas_sales", day)
        assert total(sales, "Consumption tax received") == -net("tax_payable", day)
        assert total(sales) == sum(i["total"] for i in office.invoices() if i["issued_on"] <= day)
        assert total(report(staff, "receivables", day)) == net("receivable", day)
        money = {"event__in": ["payment", "reversal", "refund"]}
        assert total(report(staff, "collections", day)) == -net("receivable", day, **money)
        journal = report(staff, "journal", day)
        debited, credited = (
            total([row for row in journal if row[side] == "Accounts receivable"], "Amount")
            for side in ("Debit", "Credit")
        )
        assert debited - credited == net("receivable", day)

    # Due on 12 March and 30 April: 99 and 50 days late. 652 and 3,031 yen are held as credit.
    page = words(staff.get("/admin/reports/receivables/", {"until": "2026-06-19"}))
    assert "Payment slip 0 0 5,442 0 4,969 10,411" in page
    assert "Customers' credit −3,683" in page
    assert "ends before" in words(staff.get("/admin/reports/sales/", {"since": "2030-01-01"}))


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


def test_a_large_installation_counts_the_slow_items_after_the_page(office, staff, monkeypatch):
    office.first_bill()
    threads = []
    monkeypatch.setattr("portal.backoffice.today.LARGE_FROM_INVOICES", 1)
    monkeypatch.setattr(background, "in_thread", threads.append)
    assert "Letters to print …" in words(staff.get("/admin/"))
    threads.pop()()
    assert (today(staff)["Letters to print"][0], threads) == (1, [])
