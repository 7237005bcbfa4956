"""Money that moves after a contract has passed to a new holder. The debt is 4,969 yen of gas, due
on 12 March: 123 yen of interest if it is paid on 20 June, or 55 once it is corrected to 2,212.
"""

import pytest

from billing.collecting.payments.adjusting import refund
from billing.issuing.certificates.paid import paid_rows
from billing.issuing.one_offs import charge_at_cost
from billing.issuing.rebilling import reissue_slip
from billing.issuing.succession import pass_on
from billing.models import Arrears, Contract, Customer, Invoice, Slip, WriteOff
from billing.receivables.ledger.balances import amount_owed
from billing.receivables.payments.balances import open_invoices
from tests.billing.collecting.test_stores import receipt, returns
from tests.clerk import reread, task
from tests.office import on


@pytest.fixture(autouse=True)
def unpaid_bill(office):
    office.first_bill()


def transfer(day, place=2):
    heir = Customer.objects.create(number=f"1{place:010d}", name="見本 継子", postal_code="1050000")
    pass_on(Contract.objects.get(), heir, on(day))
    return heir


def test_a_slip_paid_just_before_the_transfer_settles_the_new_holders_debt(office):
    heir = transfer("03-06")
    returns(office, receipt("02"))  # paid on 5 March
    assert (office.owed(), amount_owed(heir), office.balances()) == (0, 0, [0, 0, 0])
    assert office.reports() == []


def test_a_payment_cancelled_after_the_transfer_is_the_new_holders_to_make_good(office, travel):
    travel("03-07")
    returns(office, receipt("01"))
    heir = transfer("03-06")
    returns(office, receipt("03"))
    assert (office.owed(), amount_owed(heir)) == (0, 4969)

    office.command("run_daily", "--date", on("03-25"))
    assert Arrears.objects.get().invoice.customer == heir
    paid = receipt("02", code=Slip.objects.latest("pk").barcode)
    returns(office, paid.replace("20260305", "20260409"))
    assert (office.balances(), office.unbilled()) == ([0, 0, 0], [("late_interest", 34)])
    assert Arrears.objects.get().ended_on


@pytest.mark.parametrize("holders", [[2], [2, 3]])
def test_a_correction_takes_back_the_interest_of_whoever_paid(office, staff, travel, holders):
    for place in holders:
        transfer("03-20", place)
    office.pay("06-20", 4969, place=holders[-1])
    assert office.unbilled() == [("late_interest", 123)]
    travel("06-21")
    reread(staff, 1010)
    assert (office.unbilled(), office.owed(holders[-1])) == ([("late_interest", 55)], -2757)


def test_a_correction_before_payment_leaves_less_to_bear_interest(office, staff, travel):
    transfer("03-20")
    travel("04-01")
    reread(staff, 1010)
    office.pay("06-20", 2212, place=2)
    assert (office.unbilled(), office.balances()) == ([("late_interest", 55)], [0, 0, 0, 0])


def test_a_correction_of_an_inherited_debt_that_is_written_off_is_no_credit(office, staff, travel):
    heir = transfer("03-20")
    travel("09-01")
    task(staff, Invoice.objects.get(number=3), "Write off what is unpaid", reason="Gone")
    reread(staff, 1010)
    assert (amount_owed(heir), office.balances()) == (0, [0, 0, 0, 0])


@pytest.mark.parametrize("given_up_by", [1, 2])
@pytest.mark.parametrize(("paid", "credit"), [(0, 0), (3000, 788)])
def test_a_correction_of_a_bill_written_off_before_the_transfer_reduces_the_write_off(
    office, staff, travel, given_up_by, paid, credit
):
    if given_up_by == 2:
        transfer("02-20")
    if paid:
        office.pay("03-01", paid, place=given_up_by)
    travel("09-01")
    task(staff, open_invoices().get(), "Write off what is unpaid", reason="Gone")
    heir = transfer("09-01", place=3)
    reread(staff, 1010)
    office.command("run_daily", "--date", on("09-02"))
    # What was paid in excess was credit all along, and so went with the contract.
    assert (amount_owed(heir), office.owed(given_up_by)) == (-credit, 0)
    assert not any(office.balances())
    assert sum(each.amount for each in WriteOff.objects.all()) == max(2212 - paid, 0)


@pytest.fixture
def heir_to_a_write_off(staff, travel, unpaid_bill):
    travel("09-01")
    task(staff, Invoice.objects.get(), "Write off what is unpaid", reason="Gone")
    return transfer("09-01")


def test_a_former_holders_write_off_that_goes_down_and_back_up_costs_the_heir_nothing(
    office, staff, heir_to_a_write_off
):
    reread(staff, 1010)
    reread(staff, 1030)
    assert (office.owed(), amount_owed(heir_to_a_write_off), any(office.balances())) == (
        0,
        0,
        False,
    )


def test_an_increase_that_was_paid_after_a_write_off_comes_back(office, staff, heir_to_a_write_off):
    reread(staff, 1040)
    office.pay("09-01", 1305, place=2)
    transfer("09-01", place=3)
    reread(staff, 1030)
    assert [office.owed(place) for place in (1, 2, 3)] == [0, 0, -1305]


def test_a_joint_slip_follows_the_one_debt_that_passed_on(office):
    office.read("03-10 1060")
    office.bill("03-10")
    slip = reissue_slip(Invoice.objects.get(number=2), on("04-15"))
    office.pay("04-16", 4969)
    heir = transfer("04-20")
    returns(office, receipt("02", code=slip.barcode).replace("20260305", "20260419"))
    assert (slip.amount, office.owed(), amount_owed(heir)) == (9938, 0, -4969)


@pytest.mark.parametrize("holders", [[2], [2, 3]])
def test_an_inherited_fee_does_not_go_ahead_of_the_gas_that_a_slip_is_for(office, holders):
    office.pay("02-11", 4969)
    charge_at_cost(Contract.objects.get(), "inspection", 5000, on("02-12"))
    for place in holders:
        transfer("02-20", place)
    office.read("04-10 1090")
    office.bill("04-10")
    paid = receipt("02", code=Slip.objects.latest("pk").barcode)
    returns(office, paid.replace("20260305", "20260420"))
    assert office.balances()[-2:] == [5500, 0]


@pytest.mark.parametrize("refunded", ["before", "after"])
def test_credit_can_be_refunded_to_either_holder_on_the_day_of_the_transfer(office, refunded):
    office.pay("03-01", 6000)
    holders = {"before": transfer("03-02")}
    if refunded == "before":
        refund(holders["before"], 31, on("03-05"), "Asked for")
    holders["after"] = transfer("03-05", place=3)
    if refunded == "after":
        refund(holders["after"], 31, on("03-05"), "Asked for")
    assert (any(office.balances()), [office.owed(n) for n in (1, 2, 3)]) == (False, [0, 0, -1000])


def test_inherited_credit_that_is_refunded_stays_off_the_new_holders_certificate(office):
    office.pay("03-01", 6000)
    refund(transfer("03-05"), 1031, on("03-06"), "Asked for")
    office.read("03-10 1060")
    office.bill("03-10")
    office.pay("03-20", 4969, place=2)
    rows = paid_rows(Contract.objects.get(), on("01-01"), on("12-31"))
    assert [row.amount for row in rows] == [4969]


@pytest.mark.parametrize(("payer", "rows"), [(1, []), (2, [2212])])
def test_a_refunded_correction_is_on_the_certificate_only_of_whoever_paid(
    office, staff, travel, payer, rows
):
    if payer == 1:
        office.pay("03-01", 4969)
    heir = transfer("03-02")
    if payer == 2:
        office.pay("03-03", 4969, place=2)
    travel("03-05")
    reread(staff, 1010)
    refund(heir, 2757, on("03-06"), "Asked for")
    certified = paid_rows(Contract.objects.get(), on("01-01"), on("12-31"))
    assert [row.amount for row in certified] == rows
