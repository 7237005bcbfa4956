"""The receivables of a past day, after something has been dated back before a later change.

The cases are model-labelled. Each bill is 4,969 yen. Bill 1 is of 10 February.
"""

import pytest

from billing.collecting.payments import adjusting, unmatched
from billing.models import Customer, Invoice, Payment, UnmatchedMoney, WriteOff
from tests.billing.receivables.test_cases import (
    next_bill,
    pay_without_a_number,
    report,
    total,
    waive_february,
)
from tests.office import on


@pytest.fixture(autouse=True)
def billed(office, travel):
    travel("03-25")
    office.first_bill()


def unpaid_and_credit(office, day):
    *by_method, credit = report(office, "receivables", day, day)
    return total(by_method), -credit["total"]


def test_a_bill_is_not_met_twice_before_a_reversal(office):
    office.pay("03-01", 4969)
    adjusting.reverse(Payment.objects.get(), on("03-20"), "組戻し")
    office.pay("03-05", 4969)
    assert unpaid_and_credit(office, "03-19") == (0, 4969)
    assert unpaid_and_credit(office, "03-20") == (0, 0)


def test_a_bill_is_not_met_twice_before_a_write_off_is_undone(office):
    adjusting.write_off(Invoice.objects.get(), on("03-01"), "行方不明")
    adjusting.undo_write_off(Invoice.objects.get(), on("03-20"), "連絡あり")
    office.pay("03-05", 4969)
    assert unpaid_and_credit(office, "03-19") == (0, 4969)
    assert unpaid_and_credit(office, "03-20") == (0, 0)


def test_a_write_off_changes_in_the_ledger_on_the_day_that_its_bill_does(office):
    """The reversal raises it on 20 March, so it can fall no earlier."""
    office.pay("02-20", 1000)
    adjusting.write_off(Invoice.objects.get(), on("03-01"), "行方不明")
    adjusting.reverse(Payment.objects.get(), on("03-20"), "組戻し")
    office.pay("02-25", 500)
    fall = WriteOff.objects.get(amount=-500)
    assert (fall.day, fall.uses.get().posted_on) == (on("03-20"), on("03-20"))
    assert unpaid_and_credit(office, "03-19") == (0, 500)
    assert unpaid_and_credit(office, "03-20") == (0, 0)


def test_a_payment_that_is_entered_late_still_meets_its_bill_on_its_own_day(office):
    office.pay("03-10", 4969)
    office.pay("03-05", 4969)
    assert unpaid_and_credit(office, "03-05") == (0, 0)
    assert unpaid_and_credit(office, "03-10") == (0, 4969)


@pytest.mark.parametrize("credit", ["a waiver", "a match"])
def test_credit_meets_no_bill_before_it_is_booked(office, credit):
    office.pay("03-01", 4969)
    if credit == "a waiver":
        waive_february("03-20")
    else:
        pay_without_a_number(office, "03-02")
        unmatched.match(UnmatchedMoney.objects.get(), Customer.objects.get(), on("03-20"))
    next_bill(office, "03-10")
    assert unpaid_and_credit(office, "03-19") == (4969, 0)
    assert unpaid_and_credit(office, "03-20") == (0, 0)
