from datetime import date

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.invoicing.loading import load_dossiers
from billing.models import (
    Company,
    Contract,
    Delivery,
    FuelPrice,
    Hold,
    Invoice,
    LedgerEntry,
    PaymentMethod,
)
from billing.receivables.ledger.balances import amount_owed
from billing.tariffs.pricebook import PriceBook
from tests.office import contract_row, lines, on, periods, supply_point

DOCOMO = "docomo-tokyo-general"
ISSUE_FEE, HANDLING_FEE = ("issue_fee", 253), ("handling_fee", 220)


@pytest.mark.parametrize(
    ("plan", "read_on", "too_early", "issued_on", "due_on"),
    [
        ("tokyogas-tokyo-general", "02-10", "02-09", "02-10", "2026-03-12"),
        ("tokyogas-tokyo-general", "02-18", "02-17", "02-18", "2026-03-23"),  # equinox, weekend
        ("tokyogas-tokyo-general", "04-01", "03-31", "04-01", "2026-05-07"),  # 1 May, Golden Week
        ("tokyogas-tokyo-general", "11-29", "11-28", "11-29", "2027-01-05"),  # New Year
        ("ci-tokyo-general", "04-10", "04-30", "05-01", "2026-05-31"),  # a Sunday, not moved
        (DOCOMO, "02-10", "03-31", "04-01", "2026-04-30"),
        (DOCOMO, "03-10", "04-30", "05-01", "2026-06-01"),  # 31 May is a Sunday
        (DOCOMO, "10-31", "11-30", "12-01", "2027-01-05"),
    ],
)
def test_invoice_day_and_due_date(office, plan, read_on, too_early, issued_on, due_on):
    office.contract(plan=plan)
    office.read(f"{read_on} 1030")
    assert office.bill(too_early) == []
    [invoice] = office.bill(issued_on)
    assert (invoice["issued_on"], invoice["due_on"]) == (f"2026-{issued_on}", due_on)


@pytest.mark.parametrize(
    ("issued_on", "due_on"), [("04-01", "2026-04-27"), ("04-25", "2026-05-25")]
)
def test_the_company_sets_docomos_due_day(office, issued_on, due_on):
    Company.objects.update(due_day=25)
    office.contract(plan=DOCOMO)
    office.read("02-10 1030")
    assert office.bill(issued_on)[0]["due_on"] == due_on


@pytest.mark.parametrize(
    ("plan", "method", "paper", "fees"),
    [
        (DOCOMO, "slip", "no", [ISSUE_FEE, HANDLING_FEE]),
        (DOCOMO, "slip", "yes", [ISSUE_FEE, HANDLING_FEE]),
        (DOCOMO, "debit", "yes", [ISSUE_FEE]),
        (DOCOMO, "card", "yes", [ISSUE_FEE]),
        (DOCOMO, "debit", "no", []),
        (DOCOMO, "card", "no", []),
        (DOCOMO, "carrier", "yes", []),
        ("tokyogas-tokyo-general", "slip", "yes", []),
        ("ci-tokyo-general", "slip", "yes", []),
    ],
)
def test_fee_lines(office, plan, method, paper, fees):
    office.contract(plan=plan, payment_method=method, paper_notice=paper)
    office.read("02-10 1040")
    [invoice] = office.bill("04-01")
    assert lines(invoice) == [("gas", 6274), *fees]
    assert invoice["total"] == invoice["balance"] == 6274 + sum(yen for _kind, yen in fees)


def test_the_handling_fee_starts_with_invoices_of_december_2025(office):
    office.contract(plan=DOCOMO, payment_method="slip", start_date="2025-09-01")
    office.read("2025-09-30 1040, 2025-10-30 1080")
    november, december = office.bill("2025-11-30", "2025-12-01")
    assert lines(november) == [("gas", 6274), ISSUE_FEE]
    assert lines(december) == [("gas", 6274), ISSUE_FEE, HANDLING_FEE]


def test_a_method_not_yet_set_up_is_billed_as_a_slip(office):
    office.contract(plan=DOCOMO, payment_method="debit")
    PaymentMethod.objects.update(starts_on=None)
    office.read("02-10 1040")
    assert lines(office.bill("04-01")[0]) == [("gas", 6274), ISSUE_FEE, HANDLING_FEE]


def test_the_debit_discount_lapses_with_the_debit(office):
    contract = office.contract(
        plan="tokyogas-tokyo-business", option="debit", payment_method="debit"
    )
    contract.methods.create(kind="card", starts_on="2026-03-01")
    office.read("02-10 1030, 03-10 1060")
    assert [invoice["total"] for invoice in office.bill("02-10", "03-10")] == [4969 - 55, 4969]


def test_a_small_docomo_bill_of_an_odd_month_joins_the_next_with_one_set_of_fees(office):
    office.contract(plan=DOCOMO, payment_method="slip", start_date="2026-02-11")
    office.read("03-10 1030, 04-10 1040")
    assert office.bill("05-01", "05-31") == []  # 4,969 is under 5,000, though not with its fees
    assert "1 carried over" in office.messages
    [june] = office.bill("06-01")
    assert lines(june) == [("gas", 4969), ("gas", 2212), ISSUE_FEE, HANDLING_FEE]
    assert (june["due_on"], june["tax"]) == ("2026-06-30", 695)  # 7,654 x 10/110, cut once


@pytest.mark.parametrize(
    ("changes", "reading", "limit", "is_carried"),
    [
        ({"payment_method": "debit"}, "03-10 1030", 4970, True),
        ({"payment_method": "debit"}, "03-10 1030", 4969, False),
        ({"payment_method": "card"}, "03-10 1010", 5000, False),
        ({"payment_method": "carrier"}, "03-10 1010", 5000, False),
        ({"payment_method": "slip", "carry_over": "no"}, "03-10 1010", 5000, False),
        ({"payment_method": "slip"}, "03-10 1010 move_out", 5000, False),
    ],
)
def test_which_docomo_bills_are_carried(office, changes, reading, limit, is_carried):
    Company.objects.update(carry_over_below=limit)
    office.contract(plan=DOCOMO, start_date="2026-02-11", **changes)
    office.read(reading)
    assert len(office.bill("05-01")) == (0 if is_carried else 1)


def test_a_tokyo_gas_slip_under_1500_yen_waits_for_the_next_reading(office):
    office.contract(payment_method="slip")
    office.read("02-10 1005, 03-10 1010, 04-10 1016")
    march, april = office.bill("02-10", "03-09", "03-10", "04-10")
    assert (lines(march), march["due_on"]) == ([("gas", 1485), ("gas", 1485)], "2026-04-09")
    assert lines(april) == [("gas", 1630)]


def test_a_late_run_keeps_due_dates_apart_and_warns(office):
    office.contract()
    office.read("02-10 1030, 03-10 1060")
    assert [invoice["due_on"] for invoice in office.bill("04-01")] == ["2026-03-12", "2026-04-09"]
    assert "1 of these invoices are already past their due date" in office.messages


def test_a_late_docomo_run_puts_up_to_three_periods_on_an_invoice(office):
    office.contract(plan=DOCOMO)
    office.read("02-10 1040, 03-10 1080, 04-10 1120, 05-10 1160")
    assert [len(invoice["lines"]) for invoice in office.bill("07-01")] == [3, 1]


def test_running_again_or_dry_changes_nothing(office):
    office.contract()
    office.read("02-10 1030")
    office.command("run_billing", "--date", "2026-02-10", "--dry-run")
    assert "to issue (dry run): 1, for 4,969 yen" in office.messages
    assert office.invoices() == []
    first = office.bill("02-10")
    assert office.bill("02-10", "02-11", "02-01") == []
    assert office.invoices() == first
    assert (Delivery.objects.count(), LedgerEntry.objects.count()) == (1, 2)


def test_a_held_contract_leaves_no_gap_and_is_billed_once_cleared(office):
    for place, day in enumerate(["02-10", "03-01", "02-12"], start=1):
        office.contract(place)
        office.read(f"{day} 1030", place=place)
    march = FuelPrice.objects.get(month="2026-03-01")
    march.delete()

    assert [invoice["number"] for invoice in office.bill("03-01", "03-02")] == [
        "00000001",
        "00000002",
    ]
    assert f"{supply_point(2)}: There is no fuel price for 2026-03." in office.messages
    assert Hold.objects.count() == 1
    march.save()

    [invoice] = office.bill("03-03")
    assert (invoice["number"], invoice["customer_number"]) == ("00000003", "10000000002")
    assert office.holds() == []


def test_a_change_of_plan_applies_from_the_next_period(office):
    contract = office.contract()
    contract.plans.create(plan="tokyogas-tokyo-business", starts_on="2026-01-20")
    office.read("02-10 1100, 03-10 1200")
    assert [amount for *_period, amount in periods(office.bill("03-10"))] == [14058, 12932]


def test_the_ledger_splits_an_invoice_into_sales_fees_and_tax(office):
    contract = office.contract(plan=DOCOMO, payment_method="slip")
    office.read("02-10 1040")
    office.bill("04-01")
    assert set(LedgerEntry.objects.values_list("debit", "credit", "amount")) == {
        ("receivable", "gas_sales", 5704),
        ("receivable", "fee_income", 430),
        ("receivable", "tax_payable", 613),
    }
    assert amount_owed(contract.customer) == 6747


def test_payments_settle_the_oldest_debt_and_leave_credit_for_the_next(office):
    office.contract()
    office.read("02-10 1030, 03-10 1060, 04-10 1090")
    office.bill("02-10", "03-10")
    office.pay("03-11", 5000, "P1")
    office.pay("03-11", 5000, "P1")
    assert [invoice["balance"] for invoice in office.invoices()] == [0, 4938]
    office.pay("03-12", 6000, "P2")
    assert office.bill("04-10")[0]["balance"] == 4969 - 1062
    assert "お預かり金の充当−1,062円差引お支払金額3,907円" in office.pdf_text(3)


def test_nothing_is_issued_without_a_valid_company(office):
    Company.objects.update(registration_number="T1234567890123")
    with pytest.raises(CommandError, match="registration_number"):
        office.bill("02-10")
    Company.objects.all().delete()
    with pytest.raises(CommandError, match="company's details are entered"):
        office.bill("02-10")


def test_a_batch_takes_the_same_queries_for_few_contracts_or_many(office):
    def queries_to_bill(places, day):
        office.command("import_contracts", office.file([contract_row(place) for place in places]))
        rows = [{"supply_point": supply_point(p), "date": day, "reading": 1030} for p in places]
        office.command("import_readings", office.file(rows))
        with CaptureQueriesContext(connection) as queries:
            office.command("run_billing", "--date", day)
        return len(queries)

    queries_to_bill([1], "2026-02-10")  # creates the counter
    assert queries_to_bill([2], "2026-02-11") == queries_to_bill(range(3, 43), "2026-02-12")
    assert Invoice.objects.count() == 42


def test_a_carried_bill_that_is_issued_alone_after_all_leaves_time_to_pay(office):
    office.contract(payment_method="slip")
    office.read("02-10 1003")
    assert office.bill("02-10") == []
    Contract.objects.update(carry_over=False)
    assert office.bill("03-13")[0]["due_on"] == "2026-03-27"  # not the terms' 12 March


def test_a_dossier_holds_only_its_own_recent_rows_whoever_is_loaded_with_it(office):
    for place, day, months in ((1, 2, 16), (2, 28, 16), (3, 10, 2)):
        office.contract(place, start_date=date(2025, 1, day + 1), start_reading=0)
        days = (date(2025 + n // 12, n % 12 + 1, day) for n in range(1, months + 1))
        office.read(",".join(f"{each} {30 * n}" for n, each in enumerate(days, 1)), place=place)
    office.read("05-25 475 meter_out, 05-25 475 meter_in", place=2)
    office.contract(4)
    office.bill("05-28")
    office.read("06-02 -")
    office.bill("06-02")

    def facts(dossier):
        history, readings = [e.end for e in dossier.history], [e.day for e in dossier.readings]
        return history[:1], len(history), readings, [each.end for each in dossier.invoiced]

    contracts = Contract.objects.order_by("pk")
    # Usage goes back 400 days from the last real reading that was invoiced, and readings four.
    assert [facts(each) for each in load_dossiers(contracts, PriceBook())] == [
        ([date(2025, 4, 2)], 14, [on("05-02"), on("06-02")], [on("06-02")]),
        ([date(2025, 4, 28)], 14, [on("05-25"), on("05-25"), on("05-28")], []),
        ([date(2025, 2, 10)], 2, [date(2025, 3, 10)], []),
        ([], 0, [], []),
    ]
