"""Rules of the terms that few bills meet. Model-labelled, at LNG 88,310 and LPG 76,850."""

from datetime import date
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.core.management import CommandError

from billing.collecting.arrears.chasing import chase
from billing.collecting.arrears.cut_offs import approve_cut_off
from billing.collecting.cards.charging import queue_charges
from billing.collecting.methods.choosing import activate, choose_method, stop_using
from billing.issuing.rebilling import rebill_without_account
from billing.models import (
    Arrears,
    Company,
    Contract,
    FuelPrice,
    Invoice,
    MeterError,
    Notice,
    PaymentMethod,
    ReadingDay,
    Slip,
)
from billing.rules.receivables.consequences import Cause, Charge, Raised, changes
from billing.rules.receivables.interest import late_interest
from billing.tariffs.pricebook import PriceBook
from tests.clerk import confirmed, task, words
from tests.office import BANK_ACCOUNT, BUSINESS, CI, DOCOMO, lines, on, periods

GUNMA = "tokyogas-gunma-general"


@pytest.fixture
def dear(office):
    FuelPrice.objects.update(lng=88310, lpg=76850)
    return office


@pytest.mark.parametrize(
    ("plan", "settled_on", "billed_on", "due_on"),
    [
        (GUNMA, "03-10", "03-12", "2026-04-09"),
        (GUNMA, None, "03-10", "2026-04-09"),
        (CI, "03-10", "03-10", "2026-04-30"),
        (CI, "02-20", "03-10", "2026-03-31"),
    ],
)
def test_agreed_usage_is_due_from_its_agreement(office, plan, settled_on, billed_on, due_on):
    contract = office.contract(plan=plan, payment_method="slip")
    office.read("01-25 - meter_out, 01-25 0 meter_in, 02-10 12")
    contract.rulings.create(
        period_end=on("02-10"), agreed_usage=30, settled_on=settled_on and on(settled_on)
    )
    [bill] = office.bill(billed_on)
    office.pay(due_on, bill["total"])
    assert (bill["due_on"], office.unbilled()) == (due_on, [])


def test_an_estimate_after_a_disaster_is_due_from_its_notice(office):
    contract = office.contract()
    office.read("02-10 -")
    contract.rulings.create(period_end=on("02-10"), agreed_usage=30, settled_on=on("03-10"))
    assert office.bill("03-10")[0]["due_on"] == "2026-04-09"


def fast_meter(office, began_on):
    contract = office.contract(plan=GUNMA)
    office.read("02-10 1100, 02-10 1100 meter_out, 02-10 0 meter_in")
    return contract.meter_errors.create(
        replaced_on=on("02-10"), percent_fast=10, began_on=on(began_on)
    )


@pytest.mark.parametrize(
    ("began_on", "usage"), [("01-11", 90), ("01-12", 90), ("01-26", 94), ("02-10", 99)]
)
def test_a_meter_error_is_corrected_from_the_day_that_it_began(dear, began_on, usage):
    fast_meter(dear, began_on)
    [bill] = dear.bill("03-10")
    assert (periods([bill])[0][2], bill["due_on"]) == (usage, "2026-04-09")
    if began_on == "01-12":
        assert bill["total"] == 14885
        assert "−10%（31日のうち30日）" in dear.pdf_text(bill["number"])


def test_a_meter_error_that_was_billed_by_whole_periods_stays_until_it_is_edited(dear):
    error = fast_meter(dear, "01-12")
    upgrade = import_module("billing.migrations.0012_other_tariffs").keep_billed_meter_errors
    upgrade(apps, None)
    assert MeterError.objects.get().shares_by_days

    MeterError.objects.update(shares_by_days=False)  # as format 1 billed it
    assert dear.bill("02-10")[0]["total"] == 16395
    MeterError.objects.update(shares_by_days=True)
    upgrade(apps, None)
    assert dear.pending_corrections() == 0
    error.save()
    assert dear.pending_corrections() == 1


@pytest.mark.parametrize(("reading_day", "yen"), [("02-10", 4368), ("02-12", 4297)])
def test_a_ci_move_out_on_the_calendars_day_is_a_regular_period(dear, reading_day, yen):
    dear.contract(plan=CI, start_date="2026-01-14", district="A")
    ReadingDay.objects.create(district="A", day=on(reading_day))
    dear.read("02-10 1021 move_out")
    assert periods(dear.bill("03-01")) == [("01-14", "02-10", 21, yen)]

    ReadingDay.objects.update(day=on("02-12" if reading_day == "02-10" else "02-10"))
    assert dear.pending_corrections() == 0


@pytest.mark.parametrize(
    ("plan", "ending", "ends"),
    [
        (CI, "switch_out", ["02-10", "02-12"]),
        (CI, "move_out", ["02-12"]),
        (GUNMA, "switch_out", ["02-12"]),
    ],
)
def test_ci_passes_over_a_reading_before_a_move_but_not_before_a_switch(office, plan, ending, ends):
    office.contract(plan=plan)
    office.read(f"02-10 1030, 02-12 1032 {ending}")
    assert [end for _start, end, *_rest in periods(office.bill("03-01"))] == ends


def test_the_early_exit_fee_is_due_from_the_day_that_it_is_billed(office):
    office.contract(plan=BUSINESS)
    office.read("02-10 1030 switch_out")
    gas, fee = office.bill("02-20")
    assert (gas["due_on"], fee["due_on"]) == ("2026-03-12", "2026-03-23")
    assert lines(fee) == [("early_exit", 3000)]


def test_a_late_period_with_a_day_of_a_leap_year_counts_by_366_throughout(office):
    terms = PriceBook().catalogue.edition(DOCOMO, on("01-01")).late_interest
    interest = late_interest(terms, 1_000_000, date(2027, 11, 30), date(2028, 1, 2))
    assert (interest.days, interest.yen) == (32, int(Decimal(145_000) * 32 / 366))

    cause, billed = Cause("late_interest", 1, 1), 12_711  # 31 days by 365, and one by 366
    due = {cause: Charge(interest.yen, interest=interest)}
    assert changes(due, [Raised(cause, billed, billed_with=2)]) == []
    assert changes(due, [Raised(cause, billed, billed_with=None)])[0].to_bill == 12_677


def cut_off(office, plan):
    office.first_bill(plan)
    office.read("03-10 1060, 04-10 1090, 05-25 1120")
    for day in ("05-05", "05-16", "05-27", "06-01", "06-08"):
        chase(on(day))
    office.command("deliver")
    approve_cut_off(Arrears.objects.get(), "clerk", on("06-08"))
    for _twice in range(2):
        office.read("06-09 1130 stop")
        assert "dated back" not in office.messages
    return periods(office.bill("08-01"))[-1]


def test_under_docomo_a_cut_off_ends_the_contract_and_is_not_prorated(office):
    # 10 m³ in table A: 690 + 1,321 net, and 201 of tax.
    assert cut_off(office, DOCOMO) == ("05-26", "06-09", 10, 2212)
    assert Contract.objects.get().end_date == on("06-09")
    assert "契約は解約" in Notice.objects.filter(kind="cut_off_notice").last().body
    assert office.notices().count(("06-09", "ended_for_arrears")) == 1
    with pytest.raises(CommandError):
        office.read("06-20 1130 resume")


def test_under_tokyo_gas_a_cut_off_only_stops_supply(office):
    # 15 days: 759 x 15 / 30 + 145.31 x 10.
    assert cut_off(office, "tokyogas-tokyo-general") == ("05-26", "06-09", 10, 1832)
    assert Contract.objects.get().end_date is None


@pytest.mark.parametrize(
    ("kind", "method", "fees"), [("debit", "debit", 0), ("carrier", "slip", 473)]
)
def test_docomo_debits_the_old_account_until_a_new_one_is_confirmed(office, kind, method, fees):
    contract = office.contract(plan=DOCOMO, payment_method="debit", carry_over="no", **BANK_ACCOUNT)
    details = BANK_ACCOUNT | {"account_number": "1111111"} if kind == "debit" else {}
    new = choose_method(PaymentMethod(contract=contract, kind=kind, **details), on("03-20"))
    office.read("02-10 1030")
    [bill] = office.bill("04-01")
    assert (bill["payment_method"], bill["total"]) == (method, 4969 + fees)
    if kind == "debit":
        assert "それまでのお支払方法：口座振替" in Notice.objects.get().body
        assert b"7654321" in office.request_debits("04-30")
        activate(new, on("05-01"))


@pytest.mark.parametrize("method", ["debit", "card"])
@pytest.mark.parametrize(("is_waived", "yen"), [(False, 5442), (True, 4969)])
def test_docomo_charges_both_fees_when_the_account_or_card_is_gone(office, method, is_waived, yen):
    Company.objects.update(waives_fees_without_method=is_waived)
    office.first_bill(DOCOMO, method)
    stop_using(PaymentMethod.objects.get(), on("04-02"))
    for _twice in range(2):
        rebill_without_account(Contract.objects.all(), on("04-03"))
        queue_charges(on("04-03"))
    assert ([slip.amount for slip in Slip.objects.all()], office.owed()) == ([yen], yen)
    office.command("check_books")


def test_inner_pipe_work_is_billed_beforehand_and_settled_afterwards(office, staff, travel):
    office.company.needs_second_person = False
    office.company.save()
    travel("03-02")
    contract = office.contract(plan=GUNMA)
    costs = {
        "estimate": 100_000,
        "extras": 20_000,
        "own_materials": 10_000,
        "materials_check": 1000,
    }
    confirmed(
        staff,
        contract,
        "Charge for inner-pipe work",
        **costs,
        company_share=2100,
        due_on="2026-03-19",
    )
    invoice = Invoice.objects.get()
    assert (invoice.total, invoice.due_on) == (120_000, on("03-19"))  # 111,000 x 1.1 - 2,100
    assert "見積額100,000円＋付帯工事等20,000円" in office.pdf_text(invoice.number)
    office.pay("03-19", 120_000)

    travel("03-25")
    for final in (131_000, 109_000):
        confirmed(staff, invoice, "Settle the work", final_amount=final, reason="延長の変更")
    assert [lines(each) for each in office.invoices()[1:]] == [
        [("pipe_work", 11_000)],
        [("pipe_work", -22_000)],
    ]
    assert (office.owed(), office.balances()) == (-11_000, [0, 0, 0])
    again = confirmed(staff, invoice, "Settle the work", final_amount=109_000, reason="二度目")
    assert "nothing to settle" in words(again)
    task(staff, invoice, "Waive a charge", lines=invoice.lines.get().pk, reason="全額免除")
    assert office.owed() == -120_000
