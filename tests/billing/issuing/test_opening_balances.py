import pytest
from django.core.management import CommandError

from billing.models import Delivery, Deposit, Invoice, Notice, Slip
from tests.clerk import submit, task, words
from tests.office import BANK_ACCOUNT, DOCOMO, lines, supply_point


def balance(kind="debt", amount=8800, **changes):
    row = {"customer_number": "10000000001", "kind": kind, "amount": amount, "date": "2025-12-10"}
    return row | {"reference": f"旧-{kind}", "due_on": "2026-01-31"} | changes


def bring(office, *rows):
    office.command("import_balances", office.file(rows))


def total(office, report, *flags):
    return sum(int(row["total"]) for row in office.rows("report", report, *flags))


def test_the_totals_are_printed_and_reach_the_ledger_but_are_no_sale_or_receipt(office):
    office.contract(payment_method="slip")
    office.contract(2)
    rows = (
        balance(),
        balance("deposit", 12_000),
        balance("credit", 700, customer_number="10000000002"),
    )
    for counts in ("3 added, 0 unchanged", "0 added, 3 unchanged"):
        bring(office, *rows)
        assert counts in office.messages
        for each in ("Debts: 1, for 8,800", "Credits: 1, for 700", "Deposits: 1, for 12,000"):
            assert each in office.messages
    standing = office.rows("report", "balances", "--until", "2026-02-01")
    assert [[*row.values()][2:] for row in standing] == [
        ["8800", "8800", "12000"],
        ["-700", "0", "0"],
    ]
    journal = office.rows("report", "journal")
    assert all("Opening balances" in (row["debit"], row["credit"]) for row in journal)
    assert office.rows("report", "sales") == office.rows("report", "collections") == []
    assert (office.invoices(), Delivery.objects.count()) == ([], 0)

    office.read("02-10 1030", place=2)
    [first] = office.bill("02-10")
    assert (first["number"], first["balance"]) == ("00000001", 4269)


@pytest.mark.parametrize(("interest", "raised"), [("yes", [("late_interest", 43)]), ("no", [])])
def test_money_pays_the_old_debt_first_with_interest_only_if_it_bears_any(office, interest, raised):
    """4,400 yen is 4,000 net of tax: 0.0274% a day for 40 days is 43 yen."""
    office.contract(payment_method="slip")
    bring(office, balance(amount=4400, interest=interest))
    office.read("02-10 1030")
    office.bill("02-10")
    office.pay("03-12", 4400)
    assert (office.owed(), office.balances(), office.unbilled()) == (4969, [4969], raised)
    assert total(office, "sales") == total(office, "receivables") == 4969


@pytest.mark.parametrize(("collect", "records"), [("yes", 1), ("no", 0)])
def test_it_is_debited_unless_the_old_system_has_asked_for_it(office, collect, records):
    office.contract(payment_method="debit", **BANK_ACCOUNT)
    bring(office, balance(collect=collect))
    for day in ("01-12", "01-13"):
        office.command("run_daily", "--date", f"2026-{day}")
    told = ["旧-debt" in each.body and "8,800円" in each.body for each in Notice.objects.all()]
    assert told == [True] * records
    office.debit("02-02")
    assert (office.owed(), office.invoices()) == (8800 * (1 - records), [])


@pytest.mark.parametrize(("collect", "first"), [("yes", [("01-12", "old_bill")]), ("no", [])])
def test_it_gets_one_slip_and_is_then_chased_to_a_cut_off(office, collect, first):
    office.contract(payment_method="slip")
    bring(office, balance(collect=collect), balance("credit", 800))
    for day in ("01-12", "01-13", "02-05", "02-17"):
        office.command("run_daily", "--date", f"2026-{day}")
    assert office.notices() == [*first, ("02-05", "reminder"), ("02-17", "cut_off_notice")]
    assert {slip.amount for slip in Slip.objects.all()} == {8000}
    assert "以前のご請求 旧-debt" in Notice.objects.latest("pk").body
    office.pay("02-18", 8000)
    assert (office.notices()[-1][1], office.invoices()) == ("arrears_closed", [])


def test_the_customer_sees_it_and_staff_write_it_off_or_waive_a_mistake(
    office, household, staff, travel
):
    office.contract(payment_method="slip")
    bring(office, balance(), balance(amount=500, reference="誤り"))
    travel("02-10")
    assert "9,300 yen is past due" in words(household.get("/my/"))
    old, mistake = Invoice.objects.order_by("-total")
    assert "以前のご請求（旧-debt）" in words(household.get(f"/my/invoices/{old}/"))
    assert household.get(f"/my/invoices/{old}/pdf/").status_code == 404
    assert "Download the slip (9,300 yen)" in words(submit(household, "/my/"))

    task(staff, old, "Write off what is unpaid", reason="時効")
    task(staff, mistake, "Waive a charge", lines=mistake.lines.get().pk, reason="移行の誤り")
    [note] = office.invoices()
    assert (lines(note), note["tax"], office.owed(), total(office, "sales")) == (
        [("opening", -500)],
        0,
        0,
        0,
    )


def test_a_deposit_keeps_its_date(office):
    """Two years at 0.024% on 100,000 yen is 48."""
    office.contract()
    bring(office, balance("deposit", 100_000, date="2024-02-01"))
    office.command("run_daily", "--date", "2026-02-01")
    assert (office.owed(), Deposit.objects.get().balance, office.invoices()) == (-100_048, 0, [])


def test_an_old_date_changes_no_closed_month(office):
    office.first_bill()
    office.command("close_month", "2026-02")
    before = office.rows("report", "balances", "--until", "2026-02-28")
    bring(office, balance(), balance("credit", 800), balance("deposit", 100))
    assert office.rows("report", "balances", "--until", "2026-02-28") == before
    assert (office.owed(), office.balances()) == (4969 + 8000, [4969])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"customer_number": "99"}, "No customer has this number"),
        ({"supply_point": ""}, "more than one contract"),
        ({"supply_point": supply_point(9)}, "no contract here"),
        ({"due_on": "2025-12-09"}, "before it arose"),
        ({"collect": "no", "due_on": ""}, "will have come in"),
        ({"kind": "deposit", "supply_point": supply_point(2)}, "terms have no deposit"),
        ({"reference": "旧-credit"}, "conflicts with what is stored"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(office, changes, cause):
    office.contract()
    office.contract(2, customer_number="10000000001", email="customer1@example.com", plan=DOCOMO)
    bring(office, balance("credit", 700))
    good = balance(supply_point=supply_point(), reference="良")
    with pytest.raises(CommandError, match="Nothing was stored"):
        bring(office, good, balance(supply_point=supply_point()) | changes)
    assert ("row 3" in office.messages, cause in office.messages, office.owed()) == (
        True,
        True,
        -700,
    )
