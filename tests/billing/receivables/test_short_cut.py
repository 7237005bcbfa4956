"""Which payments read settled history. `balances` runs `check_books`, which reads it all."""

from datetime import timedelta
from random import Random

import pytest

from billing.issuing.accounts import updating
from billing.issuing.succession import pass_on
from billing.models import Allocation, Contract, Customer, Invoice
from billing.office.books.account_checks import accounts_follow_from_their_facts
from tests.clerk import reread, task
from tests.office import DOCOMO, on


@pytest.fixture
def replays(monkeypatch):
    """The customers whose accounts the writer has cleared from the start."""
    seen, load = [], updating.load_accounts
    monkeypatch.setattr(updating, "load_accounts", lambda pks: seen.extend(pks) or load(pks))
    return seen


def paid_with(reference):
    own = Allocation.objects.filter(payment__reference=reference)
    return [sum(each.amount for each in own if each.debt.invoice.number == n) for n in (1, 2)]


def test_a_back_dated_payment_goes_before_the_later_ones(two_bills, replays):
    two_bills.pay("03-11", 1000, "first")
    two_bills.pay("03-20", 6000, "third")
    assert (paid_with("third"), replays) == ([3969, 2031], [])
    two_bills.pay("03-12", 3000, "second")
    assert [*map(paid_with, ("first", "second", "third"))] == [[1000, 0], [3000, 0], [969, 5031]]
    assert (two_bills.balances(), len(replays)) == ([0, 1243], 1)


def test_a_back_dated_payment_leaves_the_later_one_as_credit(two_bills):
    two_bills.pay("03-20", 12_000, "later")
    two_bills.pay("03-11", 11_243, "earlier")
    assert (paid_with("later"), two_bills.owed(), two_bills.balances()) == ([0, 0], -12_000, [0, 0])


def test_late_money_that_is_back_dated_bears_interest_to_its_own_day(two_bills):
    """Its grace ended on 22 March. 4,518 yen without tax, for 19 days at 0.0274%, is 23 yen."""
    two_bills.pay("04-08", 1, "later")  # too little for any interest
    two_bills.pay("03-31", 4969, "earlier")
    assert (two_bills.balances(), two_bills.unbilled()) == ([0, 6273], [("late_interest", 23)])


def test_a_payment_before_a_write_off_clears_the_whole_account(two_bills, staff, travel, replays):
    travel("06-01")
    two_bills.pay("03-20", 1000)
    task(staff, Invoice.objects.get(number=2), "Write off what is unpaid", reason="Gone")
    replays.clear()
    two_bills.pay("03-11", 4969)
    assert (two_bills.balances(), two_bills.owed(), len(replays)) == ([0, 0], 0, 1)


def test_a_payment_that_reopens_a_reduced_bill_clears_the_whole_account(
    office, staff, travel, replays
):
    """At 29 m³ the bill is 4,839 yen."""
    travel("03-01")
    office.first_bill()
    reread(staff, 1029)
    office.pay("02-25", 4000)
    replays.clear()
    office.pay("02-20", 500)
    assert (office.balances(), len(replays)) == ([339, 0], 1)


def test_a_new_holder_needs_no_history_once_what_was_passed_on_is_paid(office, travel, replays):
    travel("06-01")
    office.first_bill()
    heir = Customer.objects.create(number="10000000002", name="継子", postal_code="1050000")
    pass_on(Contract.objects.get(), heir, on("02-15"))
    office.pay("02-20", 4969, place=2)
    assert heir.pk in replays
    replays.clear()
    office.read("03-10 1070")
    office.bill("03-10")
    office.pay("03-20", 7000, place=2)
    assert (office.balances(), office.owed(2), replays) == ([0, 0, 0, 0], -726, [])


def test_payments_in_any_order_agree_with_a_whole_clearing(office, travel):
    """On two contracts, of which one has a fee for each slip that credit can make needless."""
    travel("12-01")
    random, same = Random(1), {"customer_number": "10000000001", "email": "customer1@example.com"}
    office.contract(payment_method="slip")
    office.contract(2, plan=DOCOMO, payment_method="slip", carry_over="no", **same)
    for month in range(2, 8):
        for place in (1, 2):
            office.read(f"0{month}-10 {1000 + 15 * month}", place=place)
        office.command("run_billing", "--date", on(f"0{month}-10"))
        for _payment in range(6):
            day = on(f"0{month}-20") - timedelta(5 * random.randrange(5))
            office.pay(str(day), random.choice([300, 700, 1500, 2200]))
            assert [*accounts_follow_from_their_facts()] == []
