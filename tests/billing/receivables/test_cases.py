"""Accounts that come out wrong if money is set against bills in the order of entry.

The cases are model-labelled. 30 m³ is 4,969 yen. Bill 1 is of 10 February and due on 12 March, bill
2 of 10 March and due on 9 April, and bill 3 of 10 April. Docomo's are of 1 April and 1 May.
"""

import json
from importlib import import_module

import pytest
from django.apps import apps
from django.core.management import CommandError
from django.utils import translation

from billing.collecting.arrears.chasing import chase
from billing.collecting.payments import adjusting, unmatched
from billing.issuing.certificates.paid import paid_rows
from billing.issuing.corrections.correcting import Scope, correct
from billing.issuing.corrections.voiding import void_contract
from billing.models import Contract, Customer, FuelPrice, Invoice, Payment, Slip, UnmatchedMoney
from billing.models import WriteOff as StoredWriteOff
from billing.office.books.stories import stories
from billing.rules.errors import BillingError
from portal.demo.outside import bank_result
from tests.billing.collecting.test_stores import receipt, returns
from tests.billing.office.test_books import behind_the_guards
from tests.clerk import reread
from tests.office import AT_BASE_PRICE, BUSINESS, DOCOMO, lines, on


def next_bill(office, read_on, billed_on=None):
    office.read(f"{read_on} {1000 + 30 * (int(read_on[:2]) - 1)}")
    [invoice] = office.bill(billed_on or read_on)
    return invoice


def correct_february(office, day, *figures):
    flags = "--date", on(day), "--reason", "訂正", "--confirm"
    office.command("correct_fuel_price", "2026-02", *figures, *flags)


def waive_february(day):
    contract = Contract.objects.get()
    contract.rulings.create(period_end=on("02-10"), waived=True)
    correct(Scope.of_contract(contract.pk), on(day), "免除")


def pay_without_a_number(office, day):
    row = {"customer_number": "", "date": on(day), "amount": 4969, "reference": "X1"}
    office.command("import_payments", office.file([row]))


def written_off():
    return sum(StoredWriteOff.objects.values_list("amount", flat=True))


def report(office, name, since, until):
    range_ = "--since", on(since), "--until", on(until)
    return [
        *map(json.loads, office.command("report", name, *range_, "--format", "json").splitlines())
    ]


def total(rows):
    return sum(row["total"] for row in rows)


@pytest.mark.parametrize("source", ["store", "stranger"])
def test_1_a_payment_that_never_was(office, travel, source):
    office.first_bill()
    if source == "store":
        returns(office, receipt("01").replace("20260305", "20260309"))
    else:
        office.pay("03-09", 4969, "stranger")
    next_bill(office, "03-10")
    office.pay("03-12", 4969)
    travel("03-13")
    if source == "store":
        returns(office, receipt("03").replace("20260305", "20260309"))
    else:
        adjusting.reverse(Payment.objects.get(reference="stranger"), on("03-13"), "別人")
    for day in ("03-13", "03-17", "04-02", "04-08"):
        chase(on(day))
    office.pay("04-09", 4969)
    assert (next_bill(office, "04-10")["total"], office.notices()) == (4969, [])


@pytest.mark.parametrize("order", ["pay correct", "correct pay"])
def test_2_payment_and_correction_either_way_round(office, travel, order):
    travel("05-09")
    office.first_bill()
    next_bill(office, "03-10")
    next_bill(office, "04-10")
    for step in order.split():
        if step == "pay":
            office.pay("05-08", 4969)
        else:
            correct_february(office, "05-09", "--subsidy", 18)
    assert next_bill(office, "05-10")["total"] == 5034


def test_3_overbilled_then_corrected(office, travel):
    travel("05-09")
    FuelPrice.objects.filter(month=on("02-01")).update(lng=157_110)
    assert office.first_bill()["total"] == 7500
    next_bill(office, "03-10")
    office.pay("03-12", 4969)
    office.pay("04-09", 4969)
    assert lines(next_bill(office, "04-10")) == [("gas", 4969), ("late_interest", 17)]
    office.pay("05-08", 4969)
    correct_february(office, "05-09", "--lng", AT_BASE_PRICE)
    assert (next_bill(office, "05-10")["total"], office.owed(), office.unbilled()) == (
        4969,
        4969,
        [],
    )


@pytest.mark.parametrize("order", ["result transfer", "transfer result"])
def test_4_paid_before_the_debit_failed(office, travel, order):
    travel("05-07")
    office.first_bill(DOCOMO, "debit")
    request = office.request_debits("04-30")
    for step in order.split():
        if step == "result":
            office.answer_debits(bank_result(request, {0: "1"}), "05-07")
        else:
            office.pay("04-28", 4969)
    assert (office.owed(), office.unbilled(), any(office.balances())) == (0, [], False)


def test_5_clawback_on_a_waived_bill(office):
    assert office.first_bill(BUSINESS, "debit", option="debit")["total"] == 4914
    office.debit("03-12", "1")
    assert office.unbilled() == [("debit_clawback", 55)]
    waive_february("03-13")
    assert lines(next_bill(office, "03-10", "03-16")) == [("gas", 4914)]


def test_6_no_slip_fee_without_a_slip(office):
    assert office.first_bill(DOCOMO)["total"] == 5442
    office.pay("04-20", 12_000)
    assert lines(next_bill(office, "03-10", "05-01")) == [("gas", 4969), ("issue_fee", 253)]
    assert (Slip.objects.count(), office.owed()) == (1, 5442 + 5222 - 12_000)


def test_6_the_slip_fee_comes_back_if_the_credit_is_entered_late(office, travel):
    travel("05-02")
    office.first_bill(DOCOMO)
    assert next_bill(office, "03-10", "05-01")["total"] == 5442
    office.pay("04-20", 12_000)
    assert (lines(office.invoices()[-1]), office.owed()) == ([("handling_fee", -220)], -1336)


def test_6_the_slip_fee_is_due_after_all_if_the_credit_never_was(office):
    office.first_bill(DOCOMO)
    office.pay("04-20", 12_000)
    next_bill(office, "03-10", "05-01")
    adjusting.reverse(Payment.objects.get(), on("05-02"), "別人")
    assert (office.balances(), office.unbilled()) == ([5442, 5222], [("handling_fee", 220)])


def test_7_paid_all_along(office):
    office.first_bill()
    pay_without_a_number(office, "03-11")
    adjusting.write_off(Invoice.objects.get(), on("03-25"), "行方不明")
    unmatched.match(UnmatchedMoney.objects.get(), Customer.objects.get(), on("03-26"))
    next_bill(office, "03-10", "03-27")
    assert (office.owed(), written_off(), office.balances()) == (4969, 0, [0, 4969])


def test_8_down_and_back_up(office, staff, travel):
    office.first_bill()
    adjusting.write_off(Invoice.objects.get(), on("06-01"), "行方不明")
    travel("06-02")
    reread(staff, 1010)
    assert written_off() == 2212
    travel("06-03")
    reread(staff, 1030)
    assert (office.owed(), written_off(), office.balances()) == (0, 4969, [0, 0, 0])


def settle_a_written_off_estimate(office):
    office.first_bill()
    office.pay("03-09", 4969)
    office.read("03-10 -")
    office.bill("03-10")
    adjusting.write_off(Invoice.objects.get(number=2), on("04-10"), "行方不明")
    office.read("04-10 1036")
    return office.bill("04-10")[0]


def test_9_a_written_off_estimate(office):
    third = settle_a_written_off_estimate(office)
    assert (lines(third), third["balance"]) == ([("adjustment", -3775), ("gas", 1194)], 1194)
    assert (office.owed(), written_off(), Slip.objects.latest("pk").amount) == (1194, 1194, 1194)
    assert "未払いの推定分に充てた額3,775円差引お支払金額1,194円" in office.pdf_text(3)
    office.pay("05-11", 1194)
    assert (office.owed(), office.balances()) == (0, [0, 0, 0])
    [paid] = paid_rows(Contract.objects.get(), on("05-01"), on("05-31"))
    assert (paid.amount, paid.tax) == (1194, 108)


def test_9_has_a_story_that_adds_up(office):
    settle_a_written_off_estimate(office)
    with translation.override("en"):
        newest, estimate, _first = stories(Customer.objects.get())
    assert newest.sentences == [
        "Billed on April 10, 2026: −2,581 yen (Gas charge 1,194 + Adjustment −3,775), "
        "due on May 11, 2026.",
        "Its adjustment lowers an estimate that was written off, and is no credit. "
        "So it asks for 1,194 yen.",
        "1,194 yen is unpaid.",
    ]
    assert "No. 00000003 of April 10, 2026 took off 3,775 yen" in estimate.sentences[1]


@pytest.mark.parametrize("later", ["payment", "undoing", "money for the estimate"])
def test_9_leaves_its_closed_month_as_reported(office, travel, later):
    def april():
        return [report(office, name, "04-01", "04-30") for name in ("receivables", "balances")]

    travel("05-20")
    settle_a_written_off_estimate(office)
    office.command("close_month", "2026-04")
    reported = april()
    assert [row["total"] for row in reported[0] if row["total"]] == [1194]
    if later == "undoing":
        adjusting.undo_write_off(Invoice.objects.get(number=2), on("05-20"), "連絡あり")
    else:
        office.pay(*("05-11", 1194) if later == "payment" else ("04-01", 4969))
    assert april() == reported
    office.command("check_books")


def test_9_gets_its_allocation_after_an_upgrade(office):
    settle_a_written_off_estimate(office)
    behind_the_guards("DELETE FROM billing_allocation WHERE debt_id = credit_note_id")
    migration = import_module("billing.migrations.0016_review_accounts_again")
    migration.review_again(apps, None)
    office.command("check_books")
    office.command("run_daily", "--date", on("04-11"))
    own = Invoice.objects.get(number=3).debt.allocations
    assert (own.get().amount, office.balances(), office.holds()) == (-1194, [0, 0, 1194], [])


@pytest.mark.parametrize("reference", ["another", "carrier-00000001"], ids=["10", "11"])
def test_10_and_11_a_reduction_is_given_once_and_a_reference_outlives_a_reversal(
    office, staff, travel, reference
):
    office.first_bill(DOCOMO, "carrier")
    office.rows("export_partner_bills", "carrier", "--date", on("04-01"))
    travel("04-10")
    reread(staff, 1010)
    travel("04-30")
    office.pay("04-30", 4996, "carrier-00000001")
    with pytest.raises(CommandError):
        office.pay("04-30", 4969, "carrier-00000001")
    adjusting.reverse(Payment.objects.get(), on("04-30"), "誤入力")
    office.pay("04-30", 4969, reference)
    for again in (4996, 4969):
        office.pay("04-30", again, reference if again == 4969 else "carrier-00000001")
        assert "0 added, 1 unchanged" in office.messages
    office.read("03-10 1040")
    office.bill("05-01")
    rows = office.rows("export_partner_bills", "carrier", "--date", on("05-01"))
    assert ([row["amount"] for row in rows], office.owed()) == (["2212"], 2212)


@pytest.mark.parametrize("way", ["void", "waive"])
@pytest.mark.parametrize(("answer", "refundable"), [("02", 4969), ("03", 0)])
def test_12_an_unconfirmed_report_is_not_refunded(office, travel, way, answer, refundable):
    travel("03-07")
    office.first_bill()
    returns(office, receipt("01"))
    if way == "void":
        void_contract(Contract.objects.get(), on("03-06"), "取消")
    else:
        waive_february("03-06")
    customer = Customer.objects.get()
    with pytest.raises(BillingError, match="0 yen of confirmed credit"):
        adjusting.refund(customer, 4969, on("03-06"), "返金")
    returns(office, receipt(answer))
    assert adjusting.refundable(customer, on("03-07")) == refundable
    assert (office.owed(), any(office.balances())) == (-refundable, False)


def test_13_moved_money_counts_once(office):
    office.first_bill()
    office.contract(2)
    office.pay("03-11", 4969, place=2)
    adjusting.reverse(Payment.objects.get(), on("04-10"), "別人", requeue=True)
    unmatched.match(UnmatchedMoney.objects.get(), Customer.objects.earliest("pk"), on("04-10"))
    rows = report(office, "collections", "03-01", "04-30")
    assert [(row["month"], row["total"]) for row in rows] == [("2026-03", 4969), ("2026-04", 0)]


def test_14_a_late_match_leaves_march_as_reported(office, travel):
    def march():
        names = ("collections", "receivables", "journal")
        return [report(office, name, "03-01", "03-31") for name in names]

    travel("05-01")
    office.first_bill()
    pay_without_a_number(office, "03-11")
    reported = march()
    assert [total(rows) for rows in reported[:2]] == [0, 4969]
    office.command("close_month", "2026-03")
    unmatched.match(UnmatchedMoney.objects.get(), Customer.objects.get(), on("05-01"))
    assert march() == reported
    assert [row["date"] for row in report(office, "journal", "04-01", "05-31")] == ["2026-05-01"]
    assert (Payment.objects.get().day, office.unbilled(), office.balances()) == (
        on("03-11"),
        [],
        [0],
    )


def test_15_a_correction_is_not_dated_into_a_reported_month(office, travel):
    travel("05-01")
    office.first_bill()
    next_bill(office, "03-10")
    office.command("close_month", "2026-02")
    with pytest.raises(CommandError, match=r"2026-02-20 is in a closed month\. Use 2026-03-01"):
        correct_february(office, "02-20", "--subsidy", 18)
    correct_february(office, "05-01", "--subsidy", 18)
    months = {row["month"]: row["total"] for row in report(office, "sales", "02-01", "05-31")}
    assert months == {"2026-02": 4969, "2026-03": 4969, "2026-05": -540}
