from datetime import timedelta

import pytest

from billing.collecting.arrears.chasing import chase_batch
from billing.models import Arrears, Contract, Delivery, Notice, Slip
from billing.office.daily import run_daily
from tests.clerk import submit, task, words
from tests.office import CI, DOCOMO, chase, lines, on

NOTICE = "cut_off_notice"


def every_day(first, last):
    for offset in range((on(last) - on(first)).days + 1):
        chase(on(first) + timedelta(offset))


def stages():
    return list(Arrears.objects.filter(ended_on=None).values_list("stage", flat=True))


@pytest.fixture
def listed(office, travel):
    office.first_bill()
    for day in ("03-17", "04-02", "04-12", "04-17"):
        chase(on(day))
    travel("04-17")
    return Arrears.objects.get()


@pytest.mark.parametrize(
    ("plan", "reminder", "first", "second", "eve", "cut_off"),
    [
        (
            "tokyogas-tokyo-general",
            "03-17",
            "04-02",
            "04-12",
            "04-16",
            "04-17",
        ),  # day 50 is 1 April
        (DOCOMO, "05-05", "05-16", "05-27", "05-31", "06-01"),  # 31 May is a Sunday
        (CI, "04-05", "04-16", "05-02", "05-06", "05-07"),  # past Golden Week
    ],
)
def test_a_reminder_two_notices_and_the_list(office, plan, reminder, first, second, eve, cut_off):
    office.first_bill(plan)
    every_day("03-10", eve)
    assert office.notices() == [(reminder, "reminder"), (first, NOTICE), (second, NOTICE)]
    assert stages() == ["second_notice"]
    chase(on(cut_off))
    assert (stages(), office.rows("export_cut_offs")) == (["listed"], [])
    named = f"供給停止予定日：2026年{on(cut_off).month}月{on(cut_off).day}日"
    assert all(named in notice.body for notice in Notice.objects.filter(kind=NOTICE))


def test_day_50_moves_past_the_new_year_holidays(office):
    office.contract(start_date="2026-10-11", payment_method="slip")
    office.read("11-10 1030")  # day 50 is 30 December
    office.bill("11-10")
    every_day("12-14", "2027-01-06")
    assert office.notices() == [("12-15", "reminder"), ("01-06", NOTICE)]


def test_missed_days_are_caught_up_without_shortening_a_warning(office, mailoutbox):
    office.contract(payment_method="slip")
    office.read("02-10 1030")
    for day in ("02-10", "06-01", "06-01", "07-01", "08-03", "08-07"):
        office.command("run_daily", "--date", on(day))
    assert office.notices() == [("06-01", "reminder"), ("07-01", NOTICE), ("08-03", NOTICE)]
    assert (stages(), Arrears.objects.get().cut_off_on) == (["second_notice"], on("08-10"))
    assert len(mailoutbox) == Delivery.objects.exclude(print_batch=None).count() == 4


def test_an_invoice_issued_late_is_not_chased_for_the_days_before(office):
    office.contract(payment_method="slip")
    office.read("02-10 1030")
    office.bill("05-11")  # 60 days after it fell due
    every_day("05-11", "06-02")
    assert office.notices() == [("05-16", "reminder"), ("06-02", NOTICE)]


def test_nobody_is_chased_for_a_debit_that_we_have_not_made_or_heard_of(office):
    office.first_bill(method="debit")
    chase(on("04-01"))
    office.request_debits("04-02")
    chase(on("04-20"))
    assert office.notices() == []


def test_after_a_failed_debit_the_reminder_waits_for_the_slips_own_date(office):
    office.first_bill(method="debit")
    office.debit("03-12", "1")
    every_day("03-13", "04-01")
    assert office.notices() == [("03-12", "collection_failed"), ("03-31", "reminder")]


@pytest.mark.parametrize(("paid", "expected"), [(4969, []), (4968, ["first_notice"])])
def test_only_full_payment_stops_the_sequence(office, paid, expected):
    office.first_bill()
    chase(on("03-17"))
    office.pay("04-01", paid)
    chase(on("04-02"))
    assert stages() == expected
    assert Slip.objects.latest("pk").amount == (1 if expected else 4969)


@pytest.mark.parametrize(
    ("kind", "ends_on", "again"),
    [("dispute", "", []), ("extension", "2026-05-10", [("05-11", "reminder")])],
)
def test_a_dispute_or_an_extension_stops_it(office, staff, listed, kind, ends_on, again):
    form = {"contract": listed.contract_id, "kind": kind, "ends_on": ends_on, "reason": "By phone"}
    submit(staff, "/admin/billing/pause/add/", **form)
    assert stages() == []
    every_day("05-09", "05-12")
    assert office.notices()[3:] == [("04-17", "arrears_closed"), *again]


def test_an_extension_needs_an_end(office, staff, listed):
    form = {"contract": listed.contract_id, "kind": "extension", "reason": "By phone"}
    assert "needs its last day" in words(submit(staff, "/admin/billing/pause/add/", **form))


def test_a_person_approves_a_cut_off_and_payment_calls_it_back(office, staff, household, listed):
    assert "may be cut off from April 17, 2026" in words(household.get("/my/"))
    assert "gave no warning" in words(task(staff, listed, "Approve the cut-off", reason="Called"))
    office.command("deliver")
    task(staff, listed, "Approve the cut-off", reason="Called twice")
    [row] = office.rows("export_cut_offs")
    assert (row["overdue"], row["approved_by"]) == ("4969", "admin@example.com")
    assert "4969" in staff.get("/admin/billing/arrears/approved/").getvalue().decode()
    office.pay("04-17", 4969)
    assert (office.rows("export_cut_offs"), office.holds()) == (
        [],
        [("paid_after_cut_off", "04-17")],
    )


def test_a_customer_who_has_just_paid_cannot_be_approved(office, staff, listed):
    form = staff.get(f"/admin/billing/arrears/{listed.pk}/approve/")
    office.pay("04-17", 4969)
    assert "does not apply" in words(submit(staff, form, reason="Called"))
    assert stages() == []


def test_each_of_a_customers_contracts_is_chased_for_its_own_bills(office):
    first = office.contract(payment_method="slip")
    same_customer = {"customer_number": first.customer.number, "email": first.customer.email}
    office.contract(2, payment_method="slip", **same_customer)
    for place in (1, 2):
        office.read("02-10 1030", place=place)
    office.bill("02-10")
    chase_batch(contract_ids=[first.pk], day="2026-03-17")
    case, slip = Arrears.objects.get(), Slip.objects.latest("pk")
    assert (case.contract, case.invoice.contract, slip.amount) == (first, first, 4969)


def test_an_ended_contract_is_only_reminded(office):
    office.contract(payment_method="slip")
    office.read("02-10 1030 move_out")
    office.bill("02-10")
    for day in ("03-17", "04-02", "05-01"):
        chase(on(day))
    assert office.notices() == [("03-17", "reminder")]


def test_bills_that_follow_a_move_are_chased_too(office):
    office.first_bill()
    chase(on("03-17"))
    office.read("03-10 1060, 03-25 1070 move_out")
    office.bill("03-25")
    every_day("04-10", "05-10")
    assert office.notices()[1:] == [("04-14", "reminder"), ("04-29", "reminder")]


def test_a_supply_that_is_cut_off_leaves_the_list_and_its_interest_is_billed(office, staff, listed):
    office.command("deliver")
    task(staff, listed, "Approve the cut-off", reason="Called")
    office.read("03-10 1060, 04-10 1090, 04-18 1095 stop")
    office.bill("04-25")
    assert office.rows("export_cut_offs", "--date", "2026-04-25") == []
    office.pay("04-26", 4969)
    assert office.reports() == [("paid_after_cut_off", "04-26")]
    assert lines(office.bill("04-27")[0]) == [("late_interest", 55)]  # 45 days


def test_a_contract_that_has_ended_is_not_threatened_with_a_cut_off(office, household, listed):
    office.read("03-10 1060 move_out")
    home = words(household.get("/my/"))
    assert "is past due" in home
    assert "may be cut off" not in home


def test_the_slip_that_a_late_customer_asks_for_covers_all_that_is_overdue(
    office, household, travel
):
    office.first_bill()
    office.read("03-10 1070")
    office.bill("03-10")
    travel("04-20")
    assert "Download the slip" not in words(household.get("/my/"))
    assert "Download the slip (11,243 yen)" in words(submit(household, "/my/"))


def test_an_extension_holds_the_debit(office):
    office.first_bill(method="debit")
    Contract.objects.get().pauses.create(
        kind="extension", starts_on=on("03-01"), ends_on=on("03-31")
    )
    assert [len(office.request_debits(day)) // 122 for day in ("03-31", "04-01")] == [3, 4]


def test_a_bill_left_out_of_the_carriers_files_is_not_chased(office):
    office.first_bill(DOCOMO, "carrier")
    office.rows("export_partner_bills", "carrier")
    office.first_bill(DOCOMO, "carrier", place=2)
    chase(on("05-05"))
    assert Notice.objects.get().contract.customer.number == "10000000001"


def test_a_step_that_breaks_does_not_stop_the_rest_of_the_day(office):
    office.contract()
    office.read("02-10 1030")
    done = list(run_daily(on("02-10"), first={"Broken": lambda day: 1 / 0}))
    assert [each.step for each in done if each.has_failed] == ["Broken"]
    assert office.owed() == 4969
