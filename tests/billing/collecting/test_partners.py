"""Bills that the carrier, or the electricity bill, collects. 30 m³ is 4,969 yen and 10 m³ 2,212."""

import pytest
from django.core.management import CommandError

from billing.collecting.methods import choosing
from billing.collecting.payments.adjusting import reverse
from billing.issuing.corrections.correcting import Scope, correct
from billing.models import Contract, Customer, Payment, PaymentMethod, UnmatchedMoney
from billing.receivables.ledger.balances import amount_owed
from tests.accounts.test_procedures import transfer
from tests.clerk import reread, task
from tests.office import CI, DOCOMO, on


def next_file(office, day, bill="carrier"):
    office.bill(day)
    return office.rows("export_partner_bills", bill, "--date", on(day))


def collect(office, row, day):
    office.command("import_payments", office.file([row | {"date": on(day)}]))


def amounts(rows):
    return [int(row["amount"]) for row in rows]


def change_line(number):
    line = PaymentMethod(contract=Contract.objects.get(), kind="carrier", line_number=number)
    choosing.activate(choosing.choose_method(line, on("04-06")), on("04-08"))


def agree_on_10_cubic_metres(period_end, day):
    contract = Contract.objects.get()
    contract.rulings.create(period_end=on(period_end), agreed_usage=10)
    correct(Scope.of_contract(contract.pk), on(day), "A leak")


def test_the_carriers_file_lists_each_bill_once_and_comes_back_as_payments(office):
    office.first_bill(DOCOMO, "carrier", line_number="090-0000-0001", name="=見本")
    office.first_bill(DOCOMO, place=2)
    [row] = office.rows("export_partner_bills", "carrier", "--date", "2026-04-01")
    batch = office.messages.split()[1].rstrip(".")
    assert [row[name] for name in ("name", "line_number", "amount", "credit")] == [
        "'=見本",
        "09000000001",
        "4969",
        "0",
    ]
    assert office.rows("export_partner_bills", "carrier") == []
    assert office.rows("export_partner_bills", "carrier", "--batch", batch) == [row]
    with pytest.raises(CommandError, match="is for the carrier bill"):
        office.rows("export_partner_bills", "electricity", "--batch", batch)
    office.command("import_payments", office.file([row | {"date": "2026-04-30"}]))
    assert office.balances() == [0, 5442]


def test_ci_gas_takes_its_share_off_the_electricity_and_a_correction_gives_it_back(
    office, staff, travel
):
    office.first_bill(CI)
    [row] = office.rows("export_partner_bills", "electricity")
    assert (row["amount"], row["credit"], office.owed()) == ("4969", "208", 4969)  # 207.7
    travel("03-05")
    reread(staff, 1010)
    [row] = office.rows("export_partner_bills", "electricity")
    assert (row["amount"], row["credit"]) == ("-2757", "-116")  # 2,212 earns 92.46


@pytest.mark.parametrize(
    ("plan", "method", "bill", "days"),
    [
        (DOCOMO, "carrier", "carrier", ("04-01", "04-10", "04-30", "05-01")),
        (CI, "debit", "electricity", ("03-01", "03-10", "03-31", "04-01")),
    ],
)
def test_a_reduction_that_the_partner_never_heard_of_is_given_once(
    office, staff, travel, plan, method, bill, days
):
    handed_over, corrected, collected, next_file_on = days
    office.first_bill(plan, method)
    [row] = office.rows("export_partner_bills", bill, "--date", on(handed_over))
    travel(corrected)
    reread(staff, 1010)
    collect(office, row, collected)
    office.read("03-10 1040")
    assert sum(amounts([row, *next_file(office, next_file_on, bill)])) == 2212 + 4969


@pytest.fixture
def surplus(office):
    """The first bill is reduced, but collected in full, when the second is with the carrier."""
    office.first_bill(DOCOMO, "carrier")
    office.read("03-10 1060, 04-10 1090, 05-10 1120")
    [first], _second = next_file(office, "04-01"), next_file(office, "05-01")
    agree_on_10_cubic_metres("02-10", "05-07")
    collect(office, first, "04-30")


def test_a_surplus_that_goes_to_a_bill_with_the_partner_is_called_back_once(office, surplus):
    assert amounts(next_file(office, "06-01")) == [-2757, 4969]
    assert amounts(next_file(office, "07-01")) == [4969]


@pytest.mark.parametrize("booked_to", ["10000000001", "10000000009"])
def test_a_surplus_comes_off_the_line_it_went_to_even_if_staff_moved_it(
    office, staff, travel, booked_to
):
    travel("05-08")
    office.first_bill(DOCOMO, "carrier", line_number="090-0000-0001")
    office.read("03-10 1060, 04-10 1090")
    [first] = next_file(office, "04-01")
    change_line("09000000002")
    next_file(office, "05-01")
    agree_on_10_cubic_metres("02-10", "05-07")
    stranger = Customer.objects.create(number="10000000009", name="別人", postal_code="1050000")
    collect(office, first | {"customer_number": booked_to}, "04-30")
    if booked_to == stranger.number:
        task(staff, Payment.objects.get(), "Reverse this payment", requeue="on", reason="Mistyped")
        holder = Contract.objects.get().customer_id
        task(staff, UnmatchedMoney.objects.get(), "Credit it to a customer", customer=holder)
    rows = [(row["amount"], row["line_number"]) for row in next_file(office, "06-01")]
    assert rows == [("-2757", "09000000002"), ("4969", "09000000002")]


def test_reversing_a_surplus_does_not_hold_up_another_reduction(office, surplus):
    next_file(office, "06-01")
    reverse(Payment.objects.get(), on("06-02"), "Recalled")
    agree_on_10_cubic_metres("04-10", "06-07")
    assert amounts(next_file(office, "07-01")) == [-2757, 4969]


def test_money_that_goes_to_an_overdue_bill_does_not_repeat_an_old_reduction(office):
    office.first_bill(DOCOMO, "carrier")
    office.read("03-10 1060, 04-10 1090, 05-10 1120, 06-10 1150")
    [first] = next_file(office, "04-01")
    agree_on_10_cubic_metres("02-10", "04-10")
    collect(office, first, "04-30")
    [second] = next_file(office, "05-01")
    assert amounts([second]) == [2212]
    collect(office, second, "05-29")
    _never_paid, [fourth] = next_file(office, "06-01"), next_file(office, "07-01")
    office.command("run_daily", "--date", on("07-15"))
    collect(office, fourth, "07-30")
    assert [amount for amount in amounts(next_file(office, "08-01")) if amount < 0] == []


@pytest.mark.parametrize(
    ("plan", "method", "bill"), [(DOCOMO, "carrier", "carrier"), (CI, "debit", "electricity")]
)
def test_a_collection_moved_to_the_new_holder_is_not_called_back(
    office, staff, travel, plan, method, bill
):
    travel("04-25")
    office.first_bill(plan, method)
    [row] = next_file(office, "04-01", bill)
    heir = transfer(staff)
    collect(office, row, "03-31" if plan == CI else "04-24")
    task(staff, Payment.objects.get(), "Reverse this payment", requeue="on", reason="The heir's")
    task(staff, UnmatchedMoney.objects.get(), "Credit it to a customer", customer=heir.pk)
    assert (office.owed(), amount_owed(heir), next_file(office, "05-01", bill)) == (0, 0, [])


def test_a_debt_is_called_back_from_the_line_that_was_charged(office, staff, travel):
    travel("04-05")
    office.first_bill(DOCOMO, "carrier", line_number="090-0000-0001")
    next_file(office, "04-01")
    transfer(staff)
    change_line("09000000002")
    [row] = next_file(office, "04-15")
    assert (row["amount"], row["line_number"]) == ("-4969", "09000000001")
