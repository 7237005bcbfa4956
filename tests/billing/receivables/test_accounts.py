"""Credit, refunds, reversals, write-offs and money that matches nobody."""

import pytest
from django.core.management import CommandError

from billing.issuing.one_offs import charge_at_cost
from billing.models import (
    Customer,
    Hold,
    Invoice,
    LedgerEntry,
    Payment,
    Refund,
    UnmatchedMoney,
)
from portal.demo.outside import bank_result
from tests.billing.collecting.test_stores import receipt, returns
from tests.clerk import change_page, reread, submit, task, words
from tests.office import DOCOMO, TYPED_ACCOUNT, on


def stray(office, **changes):
    row = {
        "customer_number": "",
        "date": "2026-03-11",
        "amount": 4969,
        "reference": "X1",
        "payer": "ミホン",
    }
    office.command("import_payments", office.file([row | changes]))


def test_money_goes_to_the_oldest_debt_and_the_rest_to_the_next_bill(two_bills):
    two_bills.pay("03-11", 5000)
    assert two_bills.balances() == [0, 6243]
    two_bills.pay("03-12", 7243)
    two_bills.read("04-10 1100")
    assert two_bills.bill("04-10")[0]["balance"] == 3969
    assert Invoice.objects.get(number=3).slips.get().amount == 3969


def test_a_refund_comes_out_of_credit_and_a_double_click_counts_once(two_bills, staff):
    two_bills.pay("03-11", 12_243)
    form = staff.get(change_page(Customer.objects.get()).replace("change", "refund"))
    assert "1,000 yen of confirmed credit" in words(
        submit(staff, form, amount=1001, reason="Asked", paid_into="")
    )
    submit(staff, form, amount="４００", reason="Asked", paid_into="")
    assert "counts once" in words(submit(staff, form, amount=400, reason="Asked", paid_into=""))
    assert (Refund.objects.get().amount, two_bills.owed(), two_bills.balances()) == (
        400,
        -600,
        [0, 0],
    )
    assert "has been refunded" in words(
        task(staff, Payment.objects.get(), "Reverse this payment", reason="x")
    )


def test_a_reversal_reopens_the_invoices_and_other_credit_steps_in(two_bills, staff):
    two_bills.pay("03-11", 11_243)
    two_bills.pay("03-12", 1000)
    task(staff, Payment.objects.get(amount=11_243), "Reverse this payment", reason="Recalled")
    assert (two_bills.balances(), two_bills.owed()) == ([3969, 6274], 10_243)
    two_bills.pay("03-11", 11_243, reference="P1")  # the same file again does not bring it back
    assert two_bills.owed() == 10_243


def test_money_credited_to_the_wrong_customer_is_moved_through_the_queue(two_bills, staff):
    other = two_bills.contract(2).customer
    two_bills.pay("03-11", 4969, place=2)
    task(staff, Payment.objects.get(), "Reverse this payment", requeue="on", reason="Wrong number")
    right = Customer.objects.exclude(pk=other.pk).get()
    task(staff, UnmatchedMoney.objects.get(), "Credit it to a customer", customer=right.pk)
    assert (two_bills.balances(), two_bills.owed(2)) == ([0, 6274], 0)
    assert LedgerEntry.objects.filter(debit="bank").count() == 1


def test_moved_money_does_not_name_a_bill_on_its_new_account(office, staff, travel):
    """So an overdue fee of 1,100 yen, being older, goes ahead of the gas."""
    travel("03-25")
    office.first_bill()
    other = office.contract(2, payment_method="slip")
    charge_at_cost(other, "inspection", 1000, on("02-10"))
    office.read("02-11 1030", place=2)
    office.bill("02-11")
    returns(office, receipt("02").replace("20260305", "20260320"))
    task(staff, Payment.objects.get(), "Reverse this payment", requeue="on", reason="Wrong slip")
    task(staff, UnmatchedMoney.objects.get(), "Credit it to a customer", customer=other.customer_id)
    assert office.balances() == [4969, 0, 1100]


def test_a_write_off_and_a_customer_who_pays_after_all(two_bills, staff):
    two_bills.pay("03-11", 969)
    first = Invoice.objects.get(number=1)
    assert "Wrote off 4,000 yen" in words(
        task(staff, first, "Write off what is unpaid", reason="Gone")
    )
    assert (two_bills.balances(), LedgerEntry.objects.get(debit="bad_debts").amount) == (
        [0, 6274],
        4000,
    )
    two_bills.pay("03-16", 10_274)
    task(staff, first, "Undo the write-off", reason="Paid")
    assert (two_bills.balances(), two_bills.owed()) == ([0, 0], 0)


@pytest.mark.parametrize("number", ["", "99999"])
def test_money_that_matches_nobody_is_queued_once_and_matched_as_of_its_day(
    two_bills, staff, travel, number
):
    stray(two_bills, customer_number=number)
    assert "match no customer, queued for staff: 1" in two_bills.messages
    stray(two_bills, customer_number=number)
    assert "ミホン" in words(staff.get("/admin/billing/unmatchedmoney/"))
    travel("05-01")
    task(
        staff,
        UnmatchedMoney.objects.get(),
        "Credit it to a customer",
        customer=Customer.objects.get().pk,
    )
    stray(two_bills, customer_number=number)
    assert (two_bills.balances(), two_bills.unbilled()) == ([0, 6274], [])


def test_the_same_file_with_the_number_put_right_matches_it(two_bills):
    stray(two_bills)
    with pytest.raises(CommandError):
        stray(two_bills, amount=1)
    stray(two_bills, customer_number="10000000001")
    assert (two_bills.balances(), UnmatchedMoney.objects.get().is_open) == ([0, 6274], False)


def test_unmatched_money_can_be_sent_back(two_bills, staff):
    stray(two_bills)
    task(staff, UnmatchedMoney.objects.get(), "Book it as sent back", reason="Not ours")
    assert (two_bills.balances(), LedgerEntry.objects.get(credit="bank").amount) == (
        [4969, 6274],
        4969,
    )


def test_a_clerk_records_a_payment(two_bills, staff):
    def record(**changes):
        values = {
            "day": "令和8年3月11日",
            "amount": "4,969円",
            "reference": "007",
            "reason": "窓口",
        } | changes
        return words(task(staff, Customer.objects.get(), "Record a payment", **values))

    assert "has not come yet" in record(day="2026-03-16")
    assert "Recorded a payment of 4,969 yen" in record()
    assert "stored already" in record()
    two_bills.pay("03-11", 4969, reference="7")
    assert two_bills.balances() == [0, 6274]


def test_a_former_customer_in_credit_is_reported_until_refunded(office, staff):
    office.contract()
    office.read("02-10 1030 switch_out")
    office.pay("02-01", 5000)
    office.command("run_daily", "--date", "2026-02-10")
    assert office.holds() == [("refund_due", "02-10")]
    task(staff, Customer.objects.get(), "Refund credit", reason="Left", **TYPED_ACCOUNT)
    assert (office.holds(), Refund.objects.get().amount) == ([], 31)


def test_the_statement_shows_each_movement_with_a_running_balance(two_bills, household):
    two_bills.pay("03-11", 12_000)
    assert (
        "March 11, 2026 Payment −12,000 yen Balance −757 yen "
        "March 10, 2026 Invoice 00000002 6,274 yen Balance 11,243 yen "
        "Feb. 10, 2026 Invoice 00000001 4,969 yen Balance 4,969 yen"
    ) in words(household.get("/my/statement/"))


def second_contract(office, **changes):
    office.first_bill(
        place=2, customer_number="10000000001", email="customer1@example.com", **changes
    )


def test_money_passes_over_a_bill_that_we_are_yet_to_debit(office):
    office.first_bill(method="debit")
    second_contract(office)
    office.pay("03-17", 4969)  # both are past due
    office.debit("04-06")
    assert (office.balances(), office.unbilled(), office.owed()) == ([0, 0], [], 0)


def test_a_transfer_of_a_failed_debits_slip_settles_its_fees_before_the_next_debit(office):
    office.first_bill(DOCOMO, "debit")
    request = office.request_debits("04-30")
    office.read("03-10 1060")
    office.bill("05-01")
    office.answer_debits(bank_result(request, {0: "1"}), "05-07")
    office.pay("05-10", 5442)
    assert office.balances() == [0, 4969, 0]


def test_interest_goes_by_the_days_of_payment_whatever_the_order_of_import(two_bills):
    two_bills.pay("04-08", 6274)
    assert two_bills.unbilled() == [("late_interest", 33)]
    two_bills.pay("03-11", 4969)
    assert (two_bills.balances(), two_bills.unbilled(), two_bills.owed()) == ([0, 0], [], 0)


def test_a_correction_of_a_written_off_bill_is_no_credit(office, staff, travel):
    travel("06-01")
    office.first_bill()
    task(staff, Invoice.objects.get(), "Write off what is unpaid", reason="Gone")
    reread(staff, 1010)
    assert (office.balances(), office.owed()) == ([0, 0], 0)


def test_taking_back_a_written_off_increase_leaves_the_first_bill_whole(office, staff, travel):
    travel("06-01")
    office.first_bill()
    reread(staff, 1040)
    task(staff, Invoice.objects.get(number=2), "Write off what is unpaid", reason="Our mistake")
    reread(staff, 1030)
    assert (office.balances(), office.owed()) == ([4969, 0, 0], 4969)


def test_a_leaver_who_pays_a_written_off_bill_is_not_reported_for_a_refund(office, staff, travel):
    office.contract(payment_method="slip")
    office.read("02-10 1030 switch_out")
    office.bill("02-10")
    travel("09-01")
    task(staff, Invoice.objects.get(), "Write off what is unpaid", reason="Gone")
    office.pay("09-10", 4969)
    office.command("run_daily", "--date", on("09-10"))
    assert "Undo the write-off" in str(Hold.objects.get())
