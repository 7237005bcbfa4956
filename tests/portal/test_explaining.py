"""Why a bill changed, which plan would be cheaper, and the published rates."""

import re
from datetime import date

import pytest

from billing.models import Company, Contract, FuelPrice, Invoice
from tests.clerk import link, select, submit, task, words
from tests.office import DOCOMO


def dearer_fuel(month):
    """67,280 is 10,000 over the base: 8.91 yen more a m³. The subsidy takes 15 off."""
    FuelPrice.objects.filter(month=month).update(lng=67_110, lpg=67_110, subsidy=15)


def comparison(page, heading):
    """The difference, and its parts by label."""

    def yen(text):
        return int(re.sub(r"[^-0-9]", "", text.replace("−", "-")))

    card = next(each.parent for each in select(page, "h3") if each.text() == heading)
    rows = [row.css_first for row in card.css("tr")]
    parts = {row("th").child.text(): yen(row("td").text()) for row in rows}
    return yen(card.css_first(".large").text()), parts


def test_a_change_is_split_into_usage_fuel_and_subsidy(office, household):
    dearer_fuel("2026-03-01")
    office.first_bill(method="card")
    office.read("03-10 1070")
    office.bill("03-10")
    # 4,969 at 30 m³; 6,274 at 40; 6,630 at 139.37 a m³; 6,030 at 124.37.
    assert comparison(household.get("/my/invoices/2/"), "Against the month before") == (
        1061,
        {"Usage": 1305, "Fuel cost adjustment": 356, "Government subsidy": -600},
    )


def test_the_end_of_winter_and_a_new_fee_are_parts_too(office, household):
    contract = office.contract(plan="docomo-tokyo-danran", start_date="2026-03-11")
    office.read("04-10 1100, 05-10 1200")
    office.bill("06-01")
    Contract.objects.filter(pk=contract.pk).update(paper_notice=True)
    office.bill("07-01")
    # Winter: 1,950 + 9,910 net, 13,046 with tax. May: 1,120 + 11,660 net, 14,058.
    assert comparison(household.get("/my/invoices/2/"), "Against the month before") == (
        1265,
        {"Season or plan": 1012, "Fees and other lines": 253},
    )


def test_a_short_last_month_is_set_against_the_year_before(office, household):
    office.contract(start_date="2025-01-11", start_reading=0)
    office.read(",".join(f"2025-{month:02}-10 {30 * (month - 1)}" for month in range(2, 13)))
    office.read("01-20 360, 02-04 390 move_out")
    last = office.bill("02-04")[-1]
    page = household.get(f"/my/invoices/{last['number']}/")
    # The same 30 m³ in 15 days: table B still, and half of its 1,056 yen.
    assert comparison(page, "Against a year before") == (-528, {"Days of the basic charge": -528})


@pytest.fixture
def winter_bill(office, travel):
    contract = office.contract(plan=DOCOMO, payment_method="slip")
    office.read("02-10 1100")
    office.bill("04-01")
    travel("04-02")
    return contract


def test_advice_prices_my_months_under_the_plans_that_i_could_take(winter_bill, household):
    page = words(household.get("/my/advice/"))
    assert "Yours is the cheapest plan open to you" in page
    assert re.search(
        "If you have these appliances .*暖らんぷらん（東京地区等） [^0-9]*13,046", page
    )

    Contract.objects.update(appliances={"floor_heating": 0})
    page = household.get("/my/advice/")
    assert "Another plan would have cost less 1,012 yen less" in words(page)  # 14,058 - 13,046
    form = household.get(link(page, "暖らんぷらん（東京地区等）"))
    assert (
        select(form, "[name=plan][checked], [selected]")[0].attrs["value"] == "docomo-tokyo-danran:"
    )


def test_advice_shows_the_fees_that_a_debit_would_save(winter_bill, household):
    assert "Direct debit 5,676 yen less" in words(household.get("/my/advice/"))  # 12 x 473


@pytest.fixture
def visitor(office, client, travel):
    travel("02-20")
    dearer_fuel("2026-03-01")
    client.cookies["django_language"] = "en"
    return client


def test_this_months_and_next_months_rates_are_published(visitor):
    page = words(visitor.get("/plans/tokyogas-tokyo-general/"))
    assert re.search(r"Read in February 2026 .*?130\.46.*? Read in March 2026 .*?124\.37", page)
    assert "30 m³ 4,969 yen" in page
    assert "January 2025 A 145.31 B 130.46" in page
    assert "April 2026" not in page


def test_a_month_without_its_fuel_price_is_not_guessed(visitor):
    FuelPrice.objects.filter(month=date(2026, 3, 1)).delete()
    assert "Read in March 2026 Not fixed yet" in words(visitor.get(f"/plans/{DOCOMO}/"))


def test_a_plan_off_sale_is_published_only_while_somebody_holds_it(visitor, office):
    Company.objects.update(plans_on_sale=["tokyogas-tokyo-general"])
    assert visitor.get(f"/plans/{DOCOMO}/").status_code == 404
    office.contract(plan=DOCOMO)
    assert "For those who have it already" in words(visitor.get("/plans/"))


def test_the_simulator_prices_as_the_bill_run_does(visitor):
    case = {"plan": "tokyogas-tokyo-general:", "month": "2026-03-01"}
    assert "6,030 yen" in words(visitor.get("/plans/simulator/", {**case, "usage": "４０"}))
    assert "errorlist" in visitor.get("/plans/simulator/", {**case, "usage": "-1"}).text


def test_a_corrected_month_is_compared_on_its_correction(office, household, staff, travel):
    office.first_bill(method="card")
    office.read("03-10 1060")
    office.bill("03-10")
    travel("03-15")
    submit(
        staff,
        task(staff, Invoice.objects.get(number=2), "Correct its reading", value=1070, reason="x"),
    )
    assert "Against the month before" not in words(household.get("/my/invoices/2/"))
    assert comparison(household.get("/my/invoices/3/"), "Against the month before")[0] == 1305
