"""Procedures and notices that differ from one company's terms to another's."""

import pytest

from accounts.daily import follow_up_procedures
from accounts.models import Announcement, Application, Procedure
from accounts.procedures.endings import GROUNDS
from billing.documents.delivery.usage_mail import mail_new_readings
from billing.models import Contract, Delivery, Notice, ReadingDay
from tests.accounts.test_procedures import HEIR, ask, latest, record, unopened
from tests.applicant import apply
from tests.clerk import change_page, confirmed, select, task, words
from tests.office import BANK_ACCOUNT, BUSINESS, CI, DOCOMO, lines, on, periods

TOKYO = "tokyogas-tokyo-general"


@pytest.fixture(autouse=True)
def in_march(travel):
    travel("03-20")


@pytest.mark.parametrize(
    ("plan", "grounds"),
    [
        (DOCOMO, "relative heir"),
        *((p, "relative heir successor merger") for p in (TOKYO, CI, BUSINESS)),
    ],
)
def test_the_grounds_for_a_transfer_are_those_of_the_terms(office, household, plan, grounds):
    office.contract(plan=plan)
    offered = select(ask(household, "transfer"), "[name=grounds]")
    assert [each.attrs["value"] for each in offered] == grounds.split()


def test_a_company_takes_over_a_contract_by_merger(office, staff):
    office.first_bill(BUSINESS)
    company = HEIR | {"grounds": "merger", "name": "株式会社見本", "name_kana": "カ）ミホン"}
    record(staff, "Transfer the contract", **company)
    task(staff, latest(), "Approve it")
    assert (Contract.objects.get().customer.name, office.owed()) == ("株式会社見本", 0)


def test_a_change_of_the_lines_name_takes_the_contract_and_its_payment_along(office, staff):
    office.contract(plan=DOCOMO, payment_method="carrier", line_number="09000000001")
    record(staff, "Transfer the contract", **HEIR | {"grounds": "line"})
    task(staff, latest(), "Approve it")
    office.read("02-10 1030")
    [bill] = office.bill("04-01")
    assert (bill["name"], bill["payment_method"]) == ("見本 継子", "carrier")
    assert Contract.objects.get().designated_line == "09000000001"


def test_a_contract_ends_at_the_next_reading_without_proration(office, household):
    office.contract(plan=DOCOMO, start_date="2026-03-13", district="A", payment_method="carrier")
    ReadingDay.objects.create(district="A", day=on("04-10"))
    page = ask(household, "end-at-reading", reason="オール電化にする")
    assert "April 10, 2026" in words(page)
    assert follow_up_procedures(on("04-08")) == 0

    office.read("04-09 1030")
    assert follow_up_procedures(on("04-10")) == 1
    assert Contract.objects.get().end_date == on("04-09")
    assert "2026年4月9日" in Notice.objects.latest("pk").body
    assert periods(office.bill("06-01")) == [("03-13", "04-09", 30, 4969)]


def test_tokyo_gas_has_no_ending_at_the_next_reading(office, household):
    office.contract()
    assert "End at the next reading" not in words(household.get("/my/contract/"))


def test_a_start_is_dated_back_over_a_time_without_a_contract(office, staff):
    unopened(office, plan=CI, start_kind="move_in")
    opening = {"day": "2026-02-10", "reading": 500}
    assert "accepted later" in words(record(staff, "Start of supply", **opening))
    record(staff, "Start of supply", **opening, is_dated_back="on")
    office.read("03-10 530")
    assert periods(office.bill("04-01")) == [("02-11", "03-10", 30, 4969)]


@pytest.mark.parametrize(("plan", "notices"), [(CI, 1), (TOKYO, 0)])
def test_ci_tells_the_day_on_which_supply_really_began(office, plan, notices):
    unopened(office, plan=plan)
    for _twice in range(2):
        office.read("04-08 500 opening")
    told = Notice.objects.filter(kind="supply_started", body__contains="2026年4月9日")
    assert told.count() == notices


def test_an_applicant_on_paper_gets_the_reason_for_a_refusal_by_post(office, staff):
    office.command("import_supply_areas", office.file([{"prefix": "105", "area": "tokyo"}]))
    staff.get("/admin/accounts/application/take/")
    apply(staff, email="", address="大阪府大阪市北区梅田1-1")  # not in its postal code
    task(staff, Application.objects.get(), "Decline it", reason="供給区域の外のため")
    office.command("deliver")
    letter = office.letters("03-20")
    assert "供給区域の外のため" in letter
    assert "大阪府大阪市北区梅田1-1" in letter
    assert office.letters("03-21") == ""


def test_docomos_final_bill_comes_on_paper_without_a_fee(office):
    office.contract(plan=DOCOMO, payment_method="debit", carry_over="no", **BANK_ACCOUNT)
    office.read("02-10 1030, 03-12 1060 move_out")
    bills = office.bill("04-01", "05-01")
    assert [lines(each) for each in bills] == [[("gas", 4969)]] * 2
    assert [each.by_post for each in Delivery.objects.order_by("pk")] == [False, True]


@pytest.mark.parametrize(("plan", "is_posted"), [(TOKYO, True), (DOCOMO, False)])
def test_tokyo_gas_posts_the_usage_of_a_bill_that_is_carried_over(office, plan, is_posted):
    office.contract(plan=plan, payment_method="slip", email="")
    office.read("02-10 1003")
    assert office.bill("02-10") == []
    mail_new_readings(on("02-10"))
    assert ("2月のガスご使用量のお知らせ" in office.letters("02-10")) == is_posted


def test_ci_customers_have_until_ten_working_days_before_new_terms_to_leave(office, staff):
    office.contract(plan=CI)
    office.contract(place=2)

    def announce(day):
        news = {"plans": [CI, TOKYO], "subject": "料金改定", "text": "基本料金を改定します。"}
        return confirmed(
            staff, Announcement, "Announce a change of terms", effective_on=day, **news
        )

    assert "That is too soon" in words(announce("2026-04-01"))
    announce("2026-04-20")
    ci, tokyo = Notice.objects.order_by("contract")
    assert "2026年4月6日までにお申し出" in ci.body
    assert "お申し出" not in tokyo.body


@pytest.mark.parametrize(
    ("grounds", "yen"),
    [("breach", 2212), ("merger", 2212), ("impossible", 2136), ("abandoned", 2136)],
)
def test_only_some_terminations_prorate_the_last_period(office, staff, grounds, yen):
    office.contract(plan=CI, start_date="2026-03-11")
    record(staff, "Termination by the company", day="2026-04-06", reason="解約", grounds=grounds)
    for _twice in range(2):
        office.read("04-06 1010 move_out")
    assert periods(office.bill("05-01")) == [("03-11", "04-06", 10, yen)]
    follow_up_procedures(on("05-01"))
    assert Procedure.objects.get().status == "done"
    assert str(GROUNDS[grounds]) in words(staff.get(change_page(latest())))


def test_a_termination_stored_without_grounds_is_prorated(office, staff, travel):
    travel("04-01")
    office.contract(plan=CI, start_date="2026-03-11")
    ending = {"day": "2026-04-06", "reason": "解約"}
    record(staff, "Termination by the company", **ending, grounds="anti_social")
    as_format_1 = {"day": ["2026-04-06"], "reason": ["解約"], "needs_no_notice": ["on"]}
    Procedure.objects.update(typed=as_format_1)
    assert "解約" in words(staff.get(change_page(latest())))
    assert Procedure.objects.get().effective_on == on("04-06")
    told = Notice.objects.get()
    assert told.subject == "【重要】ご契約の解約のお知らせ"  # and no second notice is promised
    assert "2026年4月6日をもってご契約を解約" in told.body
    office.read("04-06 1010 move_out")
    assert periods(office.bill("05-01")) == [("03-11", "04-06", 10, 2136)]
