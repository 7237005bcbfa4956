"""4,969 yen of gas is 4,518 net of tax: 1.237932 yen a day, or at Docomo 655.11 a year."""

import pytest

from billing.issuing.corrections.voiding import void_contract
from billing.issuing.one_offs import charge_at_cost
from billing.models import Contract, Extra, Invoice, Payment
from portal.demo.outside import bank_result
from tests.clerk import reread, task, words
from tests.office import BANK_ACCOUNT, CI, DOCOMO, lines, on


def interest(office):
    return [amount for kind, amount in office.unbilled() if kind == "late_interest"]


@pytest.mark.parametrize(
    ("plan", "paid_on", "expected"),
    [
        ("tokyogas-tokyo-general", "03-22", []),
        ("tokyogas-tokyo-general", "03-23", [13]),
        (DOCOMO, "05-15", []),
        (DOCOMO, "05-16", [26]),  # on the gas, not on the 473 yen of fees
        (CI, "03-31", []),
        (CI, "04-01", [1]),
    ],
)
def test_the_last_day_of_grace_and_the_day_after(office, plan, paid_on, expected):
    office.pay(paid_on, office.first_bill(plan)["total"])
    assert interest(office) == expected


@pytest.mark.parametrize(
    ("plan", "dates", "due_on", "paid_on", "expected"),
    [
        (
            "tokyogas-tokyo-general",
            "2026-10-30 2026-11-29 2026-11-29",
            "2027-01-05",
            "2027-01-15",
            [],
        ),
        (
            "tokyogas-tokyo-general",
            "2026-10-30 2026-11-29 2026-11-29",
            "2027-01-05",
            "2027-01-16",
            [13],
        ),
        (DOCOMO, "2027-09-11 2027-10-10 2027-12-01", "2028-01-05", "2028-01-20", []),
        (DOCOMO, "2027-09-11 2027-10-10 2027-12-01", "2028-01-05", "2028-01-21", [26]),
        (DOCOMO, "2027-09-11 2027-10-10 2027-12-01", "2028-01-05", "2028-04-15", [178]),  # 100/366
    ],
)
def test_grace_runs_from_a_due_date_moved_past_new_year(
    office, plan, dates, due_on, paid_on, expected
):
    start, read_on, billed_on = dates.split()
    office.contract(plan=plan, start_date=start)
    office.read(f"{read_on} 1030")
    assert office.bill(billed_on)[0]["due_on"] == due_on
    office.pay(paid_on, 4969)
    assert interest(office) == expected


def test_each_late_part_goes_on_the_next_invoice_outside_the_tax(office):
    office.first_bill()
    office.pay("03-12", 1669)
    office.pay("03-23", 2200)  # 2,000 x 11 days
    office.pay("04-01", 1100)  # 1,000 x 20 days
    office.read("03-10 1060")
    [march] = office.bill("04-02")
    assert lines(march) == [("gas", 4969), ("late_interest", 6), ("late_interest", 5)]
    assert (march["total"], march["tax"], march["lines"][2]["days"]) == (4980, 451, 20)
    text = office.pdf_text(2)
    assert "税抜2,000円×1日0.0274%×11日(2026/3/13–2026/3/23)" in text
    assert "10%対象（税込）4,969円うち消費税額（10%）451円消費税対象外11円" in text
    assert office.unbilled() == []


def test_interest_bears_none_itself(office):
    office.first_bill()
    office.pay("04-09", 4969)  # 28 days
    office.read("03-10 1060")
    assert lines(office.bill("04-09")[0]) == [("gas", 4969), ("late_interest", 34)]
    office.pay("07-18", 5003)  # 100 days after 9 April
    assert interest(office) == [123]


@pytest.mark.parametrize(
    ("plan", "paid_on", "expected"),
    [(DOCOMO, "08-09", 219), ("tokyogas-tokyo-general", "06-20", 123)],
)
def test_services_bear_interest_at_docomo_only(office, plan, paid_on, expected):
    contract = office.contract(plan=plan)
    contract.services.create(name="警報器", yen=1100, starts_on=contract.start_date)
    office.read("02-10 1030")
    office.bill("04-01" if plan == DOCOMO else "02-10")
    office.pay(paid_on, 6069)  # 100 days, on 5,518 or on 4,518
    assert interest(office) == [expected]


def test_it_is_billed_alone_and_without_fees_once_the_contract_has_ended(office):
    office.contract(plan=DOCOMO, payment_method="slip")
    office.read("02-10 1030 switch_out")
    office.bill("04-01")
    office.pay("05-16", 5442)
    [alone] = office.bill("05-16", "05-17")
    assert (lines(alone), alone["tax"], alone["due_on"]) == (
        [("late_interest", 26)],
        0,
        "2026-06-01",
    )
    assert "ご請求書" in office.pdf_text(2)


def test_days_before_a_late_invoice_was_issued_do_not_count(office):
    office.contract()
    office.read("02-10 1030")
    office.bill("04-01")  # due on 12 March
    office.pay("04-11", 2769)
    office.pay("04-12", 2200)
    assert interest(office) == [6]


def test_a_debit_that_we_made_late_bears_none(office):
    office.first_bill(method="debit")
    office.debit("04-20")
    assert (office.balances(), interest(office)) == ([0], [])


@pytest.mark.parametrize(("paid_on", "totals"), [("03-24", []), ("03-25", [1501])])
def test_interest_counts_towards_tokyo_gas_carry_over_limit(office, paid_on, totals):
    office.first_bill()
    Contract.objects.update(carry_over=True)
    office.pay(paid_on, 4969)
    office.read("03-10 1035")  # 1,485 yen, and 14 or 16 of interest
    assert [invoice["total"] for invoice in office.bill(paid_on)] == totals


def test_a_reversal_takes_back_interest_billed_or_not(office, staff, travel):
    travel("04-15")
    office.first_bill()
    office.pay("03-23", 2200)
    office.read("03-10 1060")
    office.bill("03-25")
    office.pay("04-01", 1100)
    assert interest(office) == [5]
    for payment in Payment.objects.all():
        task(staff, payment, "Reverse this payment", reason="A bank error")
    assert (interest(office), office.balances()) == ([], [4969, 4969, 0])
    assert lines(office.invoices()[-1]) == [("late_interest", -6)]


def test_a_corrected_bill_is_charged_interest_on_the_right_amount(office, staff, travel):
    travel("06-21")
    office.first_bill()
    office.pay("06-20", 4969)
    assert interest(office) == [123]
    reread(staff, 1010)
    assert interest(office) == [55]  # 2,212 is 2,011 net, for 100 days


def test_waived_interest_stays_waived(office, staff, travel):
    travel("04-02")
    office.first_bill()
    office.pay("03-23", 2200)
    assert "Waived." in words(task(staff, Extra.objects.get(), "Waive it", reason="In hospital"))
    office.pay("04-01", 1100)
    office.read("03-10 1060")
    assert lines(office.bill("04-02")[0]) == [("gas", 4969), ("late_interest", 5)]
    line = Invoice.objects.get(number=2).lines.get(kind="late_interest")
    task(staff, line.invoice, "Waive a charge", lines=line.pk, reason="In hospital")
    office.pay("04-02", 1669)  # 1,518 x 21 days
    assert (interest(office), office.balances()) == ([8], [0, 4969, 0])


@pytest.mark.parametrize("corrected_on", ["06-19", "06-21"])
def test_a_correction_that_is_undone_changes_no_interest(office, staff, travel, corrected_on):
    office.first_bill()
    travel(corrected_on)
    reread(staff, 1070)
    reread(staff, 1030)
    assert office.balances() == [4969, 0, 0]
    office.pay("06-20", 4969)
    assert interest(office) == [123]


def test_a_waiver_after_a_correction_gives_back_no_more_than_was_charged(office, staff, travel):
    office.first_bill()
    office.pay("06-20", 4969)
    office.read("03-10 1060")
    assert lines(office.bill("06-21")[0]) == [("gas", 4969), ("late_interest", 123)]
    travel("06-21")
    reread(staff, 1010)
    assert lines(office.invoices()[-1]) == [("late_interest", 55 - 123)]
    line = Invoice.objects.get(number=2).lines.get(kind="late_interest")
    task(staff, line.invoice, "Waive a charge", lines=line.pk, reason="Our misreading")
    assert (lines(office.invoices()[-1]), interest(office)) == ([("late_interest", -55)], [])


def test_interest_that_is_given_back_on_a_false_payment_is_reinstated(office, staff, travel):
    travel("03-26")
    office.first_bill()
    office.pay("03-23", 4969)
    office.read("03-10 1060")
    office.bill("03-24")  # with 13 yen of interest
    office.pay("03-12", 4969, "false")
    assert (interest(office), office.owed()) == ([], 0)
    task(staff, Payment.objects.get(reference="false"), "Reverse this payment", reason="別人")
    assert [(each["total"], each["balance"]) for each in office.invoices()] == [
        (4969, 0),
        (4982, 4982),
        (-13, 0),
        (13, 0),
    ]
    assert "請求書番号00000002のご請求に戻ります" in office.pdf_text(4)


def test_a_debit_for_gas_does_not_go_to_an_overdue_inspection(office):
    contract = office.contract(payment_method="debit", **BANK_ACCOUNT)
    charge_at_cost(contract, "inspection", 5000, on("01-20"))
    office.read("02-10 1030")
    office.bill("02-10")
    office.debit("03-12")
    assert office.balances() == [5500, 0]


def test_debits_that_we_made_late_bear_none_in_whatever_order_the_bank_answers(office):
    office.first_bill(method="debit")
    office.read("03-10 1060")
    office.bill("03-10")
    header, first, second, *rest = bank_result(office.request_debits("04-09"), {}).split(b"\r\n")
    office.answer_debits(b"\r\n".join([header, second, first, *rest]), "04-10")
    assert (office.balances(), interest(office)) == ([0, 0], [])


def test_voiding_returns_interest_once_though_part_was_given_back_before(office, staff, travel):
    office.first_bill()
    office.pay("06-20", 4969)
    office.read("03-10 1060")
    office.bill("06-21")  # with 123 yen of interest
    travel("06-21")
    reread(staff, 1010)  # which gives 68 of it back
    office.read("04-10 1090")
    office.bill("06-22")
    assert void_contract(Contract.objects.get(), on("06-23"), "Never agreed") == 4969
    assert (any(office.balances()), office.unbilled()) == (False, [])
