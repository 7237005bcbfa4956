"""Services, one-off charges and deposits."""

import pytest
from django.db import IntegrityError, transaction

from billing.issuing.deposits.holding import return_due_deposits
from billing.models import Contract, Deposit, Extra, Hold, Invoice, LedgerEntry, Slip
from tests.clerk import change_page, submit, task, words
from tests.office import BUSINESS, DOCOMO, chase, lines, on


def test_a_service_is_billed_with_each_period_whose_last_day_it_covers(office, staff):
    contract = office.contract()
    service = {"name": "警報器リース", "yen": 341, "starts_on": "2026/3/10", "ends_on": "2026/5/9"}
    form = {f"services-0-{name}": value for name, value in service.items()}
    submit(staff, change_page(contract), **form, **{"services-TOTAL_FORMS": 1})
    office.read("02-10 1030, 03-10 1060, 04-10 1090, 05-10 1120")
    invoices = office.bill("02-10", "03-10", "04-10", "05-10")
    assert [invoice["total"] for invoice in invoices] == [4969, 5310, 5310, 4969]
    assert (lines(invoices[1])[1], invoices[1]["tax"]) == (("service", 341), 482)


@pytest.mark.parametrize(("yen", "is_carried"), [(30, True), (31, False)])
def test_services_count_towards_docomos_carry_over_limit(office, yen, is_carried):
    contract = office.contract(plan=DOCOMO, payment_method="slip", start_date="2026-02-11")
    contract.services.create(name="警報器", yen=yen, starts_on=contract.start_date)
    office.read("03-10 1030")
    assert (office.bill("05-01") == []) is is_carried


def test_an_inspection_goes_on_docomos_next_invoice_and_is_then_frozen(office, staff, travel):
    travel("03-20")
    contract = office.contract(plan=DOCOMO)
    title = "Charge an inspection or special reading"
    page = task(staff, contract, title, kind="inspection", cost=3005, reason="Asked for")
    assert "3,305 yen goes on the next invoice" in words(page)
    office.read("02-10 1030, 03-10 1060")
    april, may = office.bill("04-01", "05-01")
    assert (lines(april), lines(may)) == ([("gas", 4969), ("inspection", 3305)], [("gas", 4969)])
    with pytest.raises(IntegrityError, match="has been billed"), transaction.atomic():
        Extra.objects.update(amount=1)


def test_tokyo_gas_bills_a_special_reading_by_a_slip_of_its_own(office, staff, travel):
    travel("01-20")
    title = "Charge an inspection or special reading"
    task(staff, office.contract(), title, kind="special_reading", cost=1000, reason="Asked for")
    [invoice] = office.invoices()
    assert (lines(invoice), invoice["due_on"]) == ([("special_reading", 1100)], "2026-02-19")
    assert Slip.objects.get().amount == 1100


@pytest.mark.parametrize(
    ("plan", "readings", "is_excused", "fee"),
    [
        (BUSINESS, "02-10 1030 switch_out", False, 3000),
        (BUSINESS, "02-10 1030 switch_out", True, 0),
        (BUSINESS, "02-10 1030 move_out", False, 0),
        (BUSINESS, "02-10 1030, 03-10 1060, 04-10 1090 switch_out", False, 0),
        (BUSINESS, "02-10 1030, 03-10 1060, 04-10 1090, 05-10 1120 switch_out", False, 3000),
        ("tokyogas-tokyo-general", "02-10 1030 switch_out", False, 0),
    ],
)
def test_leaving_in_mid_term(office, plan, readings, is_excused, fee):
    office.contract(plan=plan)
    Contract.objects.update(exit_fee_excused=is_excused)
    office.read(readings)
    billed = [line for invoice in office.bill("05-10") for line in lines(invoice)]
    assert sum(amount for kind, amount in billed if kind == "early_exit") == fee


def test_staff_charge_an_early_exit_once(office, staff, travel):
    travel("02-01")
    contract = office.contract(plan=BUSINESS)
    task(staff, contract, "Charge the early exit fee", reason="Breach")
    assert "charged already" in words(
        task(staff, contract, "Charge the early exit fee", reason="Breach")
    )
    office.read("02-10 1030 switch_out")
    assert lines(office.bill("02-10")[0]) == [("gas", 4969), ("early_exit", 3000)]


def test_an_early_exit_that_staff_have_billed_is_not_charged_again(office, staff, travel):
    travel("02-01")
    task(staff, office.contract(plan=BUSINESS), "Charge the early exit fee", reason="Breach")
    office.read("02-10 1030")
    assert lines(office.bill("02-10")[0]) == [("gas", 4969), ("early_exit", 3000)]
    office.read("03-10 1060 switch_out")
    assert lines(office.bill("03-10")[0]) == [("gas", 4969)]


def test_a_mains_contribution_is_shown_before_it_is_billed(office, staff, travel):
    travel("01-05")
    assert "mains work" not in words(staff.get(change_page(office.contract(2))))
    contract = office.contract(plan="tokyogas-gunma-general")
    works = {"extension_cost": "500,000", "capacity": 4, "due_on": "2026-01-09"}
    preview = task(staff, contract, "Charge for mains work", **works)
    assert ("191,400 yen" in words(preview), office.invoices()) == (True, [])  # 174,000 and tax
    submit(staff, preview)
    [invoice] = office.invoices()
    assert (lines(invoice), invoice["tax"], invoice["due_on"]) == (
        [("mains_contribution", 191_400)],
        17_400,
        "2026-01-09",
    )
    assert "工事負担金191,400円" in office.pdf_text(1)


def test_fees_are_waived_once_by_a_correction(office, staff, travel):
    travel("04-05")
    office.first_bill(DOCOMO)
    invoice = Invoice.objects.get()
    fees = list(invoice.lines.exclude(kind="gas").values_list("pk", flat=True))
    task(staff, invoice, "Waive a charge", lines=fees, reason="当社の手続きの遅れ")
    first, credit = office.invoices()
    assert (first["balance"], credit["total"], credit["corrects"]) == (4969, -473, "00000001")
    assert "Waive a charge" not in words(staff.get(change_page(invoice)))
    assert "請求書等発行手数料の免除−253円" in office.pdf_text(2)


@pytest.fixture
def deposit(office, staff, travel):
    travel("02-10")
    office.first_bill()
    form = {"amount": 14_908, "reason": "Paid late before"}
    assert "allow 14,907 yen more" in words(
        task(staff, Contract.objects.get(), "Record a deposit", **form)
    )
    task(staff, Contract.objects.get(), "Record a deposit", **form | {"amount": 14_907})
    return Deposit.objects.get()


def test_a_deposit_is_no_credit_and_comes_back_with_interest_after_two_years(office, deposit):
    assert office.owed() == 4969
    office.pay("03-01", 4969)
    assert (return_due_deposits(on("2028-02-09")), return_due_deposits(on("2028-02-10"))) == (0, 1)
    assert (office.owed(), office.holds()) == (-14_914, [("refund_due", "02-10")])  # 7.156 yen
    assert (LedgerEntry.objects.get(debit="interest_paid").amount, office.balances()) == (7, [0])
    assert return_due_deposits(on("2028-02-11")) == 0


def test_a_deposit_is_used_once_five_days_have_passed_since_the_reminder(office, deposit):
    chase(on("03-17"))
    chase(on("03-22"))
    assert office.balances() == [4969]
    chase(on("03-23"))
    assert (office.balances(), deposit.balance, office.unbilled()) == (
        [0],
        9938,
        [("late_interest", 13)],
    )
    assert office.notices()[-1] == ("03-23", "deposit_used")


def test_a_deposit_settles_the_final_bill_and_the_rest_is_owed_back(office, deposit):
    office.read("03-10 1060 switch_out")
    office.command("run_daily", "--date", "2026-03-10")
    assert (office.balances(), office.owed(), deposit.balance) == ([0, 0], -4969, 0)
    assert office.holds() == [("refund_due", "03-10")]


def test_docomo_takes_no_deposit(office, staff):
    page = change_page(office.contract(plan=DOCOMO)).replace("change", "deposit")
    assert "does not apply" in words(staff.get(page, follow=True))


def test_a_deposit_makes_way_for_a_payment_reported_late(office, deposit):
    chase(on("03-17"))
    chase(on("03-23"))
    office.pay("03-21", 4969)  # within the days of grace
    assert (office.unbilled(), office.balances(), office.owed()) == ([], [0], -4969)


@pytest.mark.parametrize("kind", ["move_out", "switch_out"])
def test_a_final_period_in_the_same_month_adds_no_service(office, kind):
    contract = office.contract()
    contract.services.create(name="警報器", yen=341, starts_on=contract.start_date)
    office.read(f"02-10 1030, 02-25 1045 {kind}")
    billed = [line for invoice in office.bill("02-10", "02-25") for line in lines(invoice)]
    assert billed.count(("service", 341)) == 1


def test_a_final_period_that_began_with_a_resumption_has_its_months_service(office):
    contract = office.contract()
    contract.services.create(name="警報器", yen=341, starts_on=contract.start_date)
    office.read("02-10 1030 stop, 03-02 1030 resume, 03-28 1050 switch_out")
    billed = [line for invoice in office.bill("03-28") for line in lines(invoice)]
    assert billed.count(("service", 341)) == 2


def test_a_deposit_comes_back_after_a_move_during_a_stop(office, deposit):
    office.read("03-10 1060 stop")
    office.pay("03-11", 4969)
    office.command("run_daily", "--date", on("03-20"))
    assert Deposit.objects.get().balance == Deposit.objects.get().amount
    office.read("04-30 1060 move_out")
    office.command("run_daily", "--date", on("04-30"))
    office.command("run_daily", "--date", on("05-01"))
    assert (Deposit.objects.get().balance, office.holds()) == (0, [("refund_due", "05-01")])
    assert f"{-office.owed():,} yen" in str(Hold.objects.get())


def test_staff_return_a_deposit_early(office, deposit, staff):
    assert "14,907" in words(staff.get("/admin/billing/deposit/"))
    assert "Released 14,907 yen" in words(task(staff, deposit, "Return it early", reason="Paid up"))
    assert (office.owed(), office.holds()) == (4969 - 14_907, [("refund_due", "02-10")])
