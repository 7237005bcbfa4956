"""Articles that docs/terms.md would otherwise have no test for. Model-labelled from the terms."""

import json
from datetime import date

import pytest

from accounts.daily import follow_up_procedures, renew_terms
from accounts.models import Announcement
from billing.documents.contract import contract_pdf
from billing.documents.delivery.usage_mail import mail_new_readings
from billing.models import Certificate, Contract, Notice, PaymentMethod, ReadingDay, Slip
from billing.rules.catalogue import parse_edition
from billing.rules.period import Period
from billing.rules.pricing import price
from billing.tariffs.shipped import shipped_parts
from portal.demo.stripe_stand_in import card_reference
from tests.accounts.test_procedures import ask, latest, record, transfer
from tests.billing.collecting.test_cards import collect
from tests.clerk import confirmed, submit, task
from tests.office import (
    AT_BASE_PRICE,
    BANK_ACCOUNT,
    BUSINESS,
    CI,
    DOCOMO,
    lines,
    on,
    pdf_pages,
    periods,
    supply_point,
)

GUNMA, DOCOMO_GUNMA = "tokyogas-gunma-general", "docomo-gunma-general"
WINTER, SUMMER, IN_2022 = "2026-04", "2026-06", "2022-06"  # each has 30 days

# The last m³ of each table, its basic charge and its base unit rate. The last table has no end.
TOKYO_A, GUNMA_A = "20 759.00 145.31", "20 759.00 147.23"
TOKYO_GENERAL = (
    f"{TOKYO_A}, 80 1056.00 130.46, 200 1232.00 128.26, 500 1892.00 124.96, "
    "800 6292.00 116.16, 9999 12452.00 108.46"
)
GUNMA_GENERAL = "24 759.00 147.23, 500 1296.10 125.68, 9999 7612.30 113.06"
TABLES = {
    (GUNMA, IN_2022): "24 759.00 131.34, 500 1296.10 109.79, 9999 7612.30 97.17",
    ("tokyogas-gunma-minami-general", IN_2022): (
        "22 759.00 122.37, 223 924.00 115.00, 9999 2574.00 107.63"
    ),
    (BUSINESS, SUMMER): (
        f"{TOKYO_A}, 80 1056.00 130.46, 200 1133.60 117.99, 500 1740.63 114.96, "
        "800 5789.24 106.86, 9999 11452.22 99.78"
    ),
    (CI, SUMMER): TOKYO_GENERAL,
    ("docomo-tokyo-danran", WINTER): f"{TOKYO_A}, 80 1265.00 120.01, 9999 2145.00 109.01",
    ("docomo-tokyo-enefarm", WINTER): f"{TOKYO_A}, 80 1485.00 109.01, 9999 1925.00 103.51",
    ("docomo-tokyo-enefarm", SUMMER): f"{TOKYO_A}, 9999 1485.00 109.01",
    ("docomo-tokyo-ecowill", WINTER): f"{TOKYO_A}, 80 1265.00 120.01, 9999 2233.00 107.91",
    ("docomo-gunma-danran", WINTER): f"{GUNMA_A}, 79 1267.20 122.33, 9999 1668.92 117.28",
    ("docomo-gunma-enefarm", WINTER): f"{GUNMA_A}, 79 1313.40 120.09, 9999 1769.90 114.36",
    ("docomo-gunma-enefarm", SUMMER): f"{GUNMA_A}, 9999 1313.40 120.11",
    ("docomo-gunma-ecowill", WINTER): f"{GUNMA_A}, 79 1244.10 123.53, 9999 1883.20 115.50",
} | {
    (f"docomo-{area}-{plan}", month): general
    for area, general in (("tokyo", TOKYO_GENERAL), ("gunma", GUNMA_GENERAL))
    for plan, month in (
        ("general", WINTER),
        ("general", SUMMER),
        ("yuttari", WINTER),
        ("yuttari", SUMMER),
        ("danran", SUMMER),
        ("ecowill", SUMMER),
    )
}


@pytest.fixture(autouse=True)
def in_march(travel):
    travel("03-20")


def case(plan, usage, month=SUMMER, **changes):
    days = {"start": f"{month}-01", "end": f"{month}-30"}
    fuel = {"lng": AT_BASE_PRICE, "lpg": AT_BASE_PRICE}
    return {"plan": plan, "usage": usage} | days | fuel | changes


def quotes(office, cases):
    printed = office.command("quote", office.file(cases), "--format", "json")
    return [json.loads(line) for line in printed.splitlines()]


@pytest.mark.parametrize(("plan", "month"), TABLES)
def test_every_table_holds_from_its_first_cubic_metre_to_its_last(office, plan, month):
    expected, first = {}, 0
    for name, table in zip("ABCDEF", TABLES[plan, month].split(", "), strict=False):
        last, basic, unit_rate = table.split()
        expected |= dict.fromkeys((first, int(last)), (name, basic, unit_rate))
        first = int(last) + 1
    found = quotes(office, [case(plan, usage, month) for usage in expected])
    assert [(q["table"], q["basic"], q["unit_rate"]) for q in found] == [*expected.values()]


@pytest.mark.parametrize(
    ("plan", "month", "rates"),
    [
        # Averages of 41,830, 23,930 and the cap: 109.79 + 0.0858 x 144, -34 and 164.
        (GUNMA, IN_2022, ["122.14", "106.87", "123.86"]),
        # 84,410, 48,060 and the cap: 125.68 + 0.0858 x 295, -68 and 947.
        (DOCOMO_GUNMA, SUMMER, ["150.99", "119.84", "206.93"]),
        # 87,910, 50,130 and the cap: 128.26, or 117.99, + 0.0891 x 306, -71 and 989.
        (DOCOMO, SUMMER, ["155.52", "121.93", "216.37"]),
        (CI, SUMMER, ["155.52", "121.93", "216.37"]),
        (BUSINESS, SUMMER, ["145.25", "111.66", "206.10"]),
    ],
)
def test_fuel_moves_the_unit_rate_up_and_down_as_far_as_the_cap(office, plan, month, rates):
    prices = (88_310, 76_850), (50_000, 50_000), (200_000, 100_000)
    found = quotes(office, [case(plan, 100, month, lng=lng, lpg=lpg) for lng, lpg in prices])
    assert [each["unit_rate"] for each in found] == rates


@pytest.mark.parametrize(
    ("usage", "changes", "docomo", "ci"),
    [
        # 25 m³ a month is table B. 943 + 2,285 net, and 844.80 + 2,609.20.
        (20, {"end": "2026-06-24"}, 3550, 3454),
        (20, {"end": "2026-06-25"}, 3703, 3665),  # 690 + 2,677 net, and 759 + 2,906.20
        (10, {"end": "2026-06-29", "period": "start"}, 2205, 2186),  # 733.70: 667 + 1,338 net
        (10, {"period": "start"}, 2230, 2212),
        (10, {"end": "2026-07-06"}, 2382, 2363),  # 910.80: 828 + 1,338 net
        (10, {"end": "2026-07-06", "period": "delayed"}, 2230, 2212),
    ],
)
def test_docomo_and_ci_prorate_short_and_long_periods(office, usage, changes, docomo, ci):
    found = quotes(office, [case(plan, usage, **changes) for plan in (DOCOMO_GUNMA, CI)])
    assert [each["charge"] for each in found] == [docomo, ci]


def test_an_outage_counts_from_one_day_at_docomo_and_from_two_at_ci(office):
    cases = [case(plan, 10, outage_days=days) for plan in (DOCOMO_GUNMA, CI) for days in (1, 2)]
    # The basic charge is 733.70 or 708.40, which are 667 and 644 net.
    assert [each["charge"] for each in quotes(office, cases)] == [2205, 2180, 2212, 2161]


def test_docomo_and_ci_take_off_for_a_low_heat_value(office):
    cases = [case(plan, 10, heat=heat) for plan in (DOCOMO_GUNMA, CI) for heat in ("44.1", "44")]
    # 2,230 - 1,472.30 / 45, and 2,212 - 1,453.10 / 45.
    assert [each["charge"] for each in quotes(office, cases)] == [2230, 2197, 2212, 2179]


def test_docomo_nets_and_adds_a_new_rate_of_tax():
    revision = """
        plan = "docomo-gunma-general"
        name = "一般料金"
        starts_on = 2027-04-01
        source = "Invented for this test"
        include = ["common", "docomo", "gunma-area-2023"]
        tax = [{ since = 2027-04-01, percent = 12 }]
        tables = [{ name = "A", basic = 772.80, unit_rate = 149.91 }]
    """
    edition = parse_edition("revision.toml", revision, shipped_parts())
    found = price(edition, Period(date(2027, 4, 1), date(2027, 4, 30), 10), None)
    assert found.charge == 2271  # 690 + 1,338 net, and 243 of tax


@pytest.mark.parametrize("method", ["debit", "card"])
def test_a_new_tokyo_gas_customer_pays_by_slip_until_their_method_is_set_up(office, method):
    account = BANK_ACCOUNT if method == "debit" else {}
    office.contract(plan=GUNMA, start_kind="move_in", payment_method=method, **account)
    PaymentMethod.objects.update(starts_on=None)
    office.read("02-10 1030")
    [bill] = office.bill("02-10")
    assert (bill["payment_method"], Slip.objects.get().amount) == ("slip", 5066)  # no fees


@pytest.mark.parametrize("plan", [GUNMA, CI])
@pytest.mark.parametrize(("is_faulty", "slips"), [(None, [5500]), ("on", [])])
def test_testing_a_sound_meter_is_billed_by_a_slip_of_its_own(
    office, household, staff, plan, is_faulty, slips
):
    office.contract(plan=plan)
    ask(household, "meter-test", reason="急に増えた", accepts_cost="on")
    task(staff, latest(), "Approve it", note="3月25日に伺います")
    task(staff, latest(), "Record the test's result", is_faulty=is_faulty, cost=5000)
    assert (latest().status, [slip.amount for slip in Slip.objects.all()]) == ("done", slips)


def test_ci_collects_a_service_with_the_gas_and_credits_the_gas_alone(office):
    contract = office.contract(plan=CI)
    contract.services.create(name="警報器", yen=341, starts_on=contract.start_date)
    office.read("02-10 1030")
    assert lines(office.bill("03-01")[0]) == [("gas", 4969), ("service", 341)]
    [row] = office.rows("export_partner_bills", "electricity")
    assert (row["amount"], row["credit"], row["due_on"]) == ("5310", "208", "2026-03-31")


def test_ci_tells_the_usage_before_it_invoices(office):
    office.contract(plan=CI)
    office.read("02-10 1030")
    assert office.bill("02-10") == []
    mail_new_readings(on("02-10"))
    assert "30㎥" in Notice.objects.get(kind="reading").body


def test_a_ci_contract_ends_at_the_next_reading(office, household):
    office.contract(plan=CI, start_date="2026-03-13", district="A")
    ReadingDay.objects.create(district="A", day=on("04-10"))
    ask(household, "end-at-reading", reason="オール電化にする")
    office.read("04-10 1030")
    follow_up_procedures(on("04-10"))
    assert Contract.objects.get().end_date == on("04-10")
    assert periods(office.bill("05-01")) == [("03-13", "04-10", 30, 4969)]  # 29 days, yet a month


@pytest.mark.parametrize("plan", [GUNMA, DOCOMO_GUNMA, CI])
def test_anti_social_ties_end_a_contract_without_notice(office, staff, plan):
    office.contract(plan=plan)
    ending = {"day": "2026-03-20", "reason": "反社会的勢力の排除", "grounds": "anti_social"}
    record(staff, "Termination by the company", **ending)
    task(staff, latest(), "Record the final reading", reading=1030)
    assert Contract.objects.get().end_date == on("03-20")


@pytest.mark.parametrize("kind", ["change", "renewal"])
def test_a_notice_of_new_terms_names_the_seller_the_contract_day_and_the_site(office, staff, kind):
    office.contract(plan=BUSINESS, accepted_on="2025-12-24")
    if kind == "change":
        news = {"plans": [BUSINESS], "subject": "料金改定", "text": "基本料金を改定します。"}
        title = "Announce a change of terms"
        confirmed(staff, Announcement, title, effective_on="2026-05-01", **news)
    else:
        office.read("04-10 1090")
        renew_terms(on("04-10"))
    required = office.company.name, office.company.address, "2025年12月24日", supply_point()
    assert [each for each in required if each not in Notice.objects.get().body] == []


@pytest.mark.parametrize("plan", [GUNMA, DOCOMO_GUNMA, CI])
def test_the_contract_document_states_the_seller_and_the_gas(office, plan):
    contract = office.contract(plan=plan, accepted_on="2025-12-24")
    text = "".join("".join(pdf_pages(contract_pdf(contract, on("01-11")))).split())
    company = office.company
    required = company.name, company.phone, company.emergency_phone, "13A", "45MJ", "44MJ", "2.5kPa"
    assert [each for each in required if each not in text] == []
    assert ("クーリング・オフ" in text) == (plan == CI)


def test_a_contract_certificate_gives_the_day_of_the_transfer(office, staff):
    office.contract(plan=DOCOMO_GUNMA, accepted_on="2025-12-24")
    transfer(staff)
    submit(staff, task(staff, Contract.objects.get(), "Issue a certificate", kind="contract"))
    pdf = staff.get(f"/admin/billing/certificate/{Certificate.objects.get().pk}/download/")
    assert "承諾日2026年3月20日" in "".join("".join(pdf_pages(pdf.getvalue())).split())


def test_a_declined_card_leads_to_a_free_slip_at_tokyo_gas(office, stripe):
    office.first_bill(GUNMA, "card", card_reference=card_reference("declined"))
    collect("02-10")
    assert (Slip.objects.get().amount, office.owed()) == (5066, 5066)  # 1,296.10 + 125.68 x 30
