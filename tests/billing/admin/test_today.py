import re

from billing.models import Company, FuelPrice, TariffEdition
from billing.toolkit import background
from portal.demo.households import COMPANY
from tests.clerk import change_page, link, select, submit, task, words
from tests.editions import PLAN, publish
from tests.office import DOCOMO


def today(clerk):
    """Each item's count and address."""
    rows = [row.css_first for row in select(clerk.get("/admin/"), ".today tr")]
    return {row("a").text(): (int(row("td").text()), row("a").attrs["href"]) for row in rows}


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


def test_a_large_installation_counts_the_slow_items_after_the_page(office, staff, monkeypatch):
    office.first_bill()
    threads = []
    monkeypatch.setattr("portal.admin_site.today.LARGE_FROM_INVOICES", 1)
    monkeypatch.setattr(background, "in_thread", threads.append)
    assert "Letters to print …" in words(staff.get("/admin/"))
    threads.pop()()
    assert (today(staff)["Letters to print"][0], threads) == (1, [])


def steps(clerk):
    rows = select(clerk.get("/admin/"), ".steps tr")
    return {
        row.css_first("th").text(): " ".join(c.text() for c in row.css("td")).strip()
        for row in rows
    }


def test_a_month_is_not_priced_while_it_lacks_a_fuel_that_a_plan_weighs(office, staff, travel):
    publish(office, fuel={"base_price": 83790, "lng_weight": 1, "butane_weight": 1, "step": 0})
    office.contract(plan=PLAN)
    travel("03-13")
    assert counts(staff)["Fuel prices not entered, of this month and next"] == 2
    assert steps(staff)["Enter the month's fuel prices"].startswith("Next")
    FuelPrice.objects.update(butane=77520)
    assert steps(staff)["Enter the month's fuel prices"] == "✓ Done"


def test_the_month_says_what_is_done_what_is_next_and_why_the_rest_waits(office, staff, travel):
    run, debits = "Preview the bill run, then run it", "Send the debit request to the bank"
    office.first_bill(method="debit")
    office.debit("03-12")
    travel("03-13")
    FuelPrice.objects.filter(month="2026-03-01").update(month="2024-03-01")
    found = steps(staff)
    assert found["Enter the month's fuel prices"].startswith("Next")
    assert found["Import the readings"] == "To do Contracts not read yet this month: 1."
    assert found[run] == "Waits It waits for the fuel prices."
    assert found[debits] == "Waits It waits for the bill run."

    FuelPrice.objects.filter(month="2024-03-01").update(month="2026-03-01")
    office.read("03-10 1060")
    assert steps(staff)[run] == "Next Contracts due to be invoiced: 1."
    office.command("run_daily", "--date", "2026-03-13")
    assert steps(staff)[debits].startswith("Next")
    office.request_debits("04-09")
    found = steps(staff)
    assert (found[run], found[debits]) == ("✓ Done", "✓ Done")
    assert found["Import the bank's debit results"] == "Waits The bank debits on April 9, 2026."
    assert found["Close February 2026"].startswith("Next")


def test_a_new_installation_sells_and_shows_only_what_is_chosen(db, staff, household):
    assert steps(staff)["Enter the company's details"].startswith("Next")
    submit(staff, link(staff.get("/admin/"), "Enter the company's details"), **COMPANY)
    assert steps(staff)["Choose the plans on sale"].startswith("Next")
    assert "一般料金" not in household.get("/plans/").text

    for plan, has_points in (("tokyogas-tokyo-general", False), (DOCOMO, True)):
        task(staff, TariffEdition, "Choose the plans on sale", plans=[plan], reason="開業")
        assert steps(staff)["Choose the plans on sale"] == "✓ Done"
        assert "一般料金" in household.get("/plans/").text
        assert ("pointaward" in staff.get("/admin/").text) == has_points
        assert ("/my/points/" in household.get("/my/invoices/").text) == has_points


def test_a_file_is_not_sent_until_it_is_downloaded(office, staff, travel):
    post, money = "Print and post the letters", "Match the money received"
    office.first_bill()
    travel("02-10")
    office.command("run_daily")
    found = steps(staff)
    assert found[post] == "Next Files that are made but not downloaded yet: 1."
    assert found[money].startswith("Waits No transfer of this month")
    staff.get(link(staff.get(link(staff.get("/admin/"), post)), "Download")).getvalue()
    office.pay("02-10", 4969)
    found = steps(staff)
    assert (found[post], found[money]) == ("✓ Done", "✓ Done")


def test_what_is_left_of_setting_up_outlasts_the_first_invoice(office, staff):
    contract = office.contract()
    office.read("02-10 1030")
    office.bill("02-10")
    Company.objects.update(is_fictitious=False, plans_on_sale=[])
    found = steps(staff)
    assert ("Give your staff their roles" in found, "Enter the fuel prices" in found) == (
        True,
        False,
    )
    assert "pointfacts" not in staff.get(change_page(contract)).text
    assert "Points" not in office.command("run_daily", "--date", "2026-02-10") + office.messages
