"""Nothing is stored as of a day that has not come."""

import pytest
from django.core.management import CommandError

from billing.collecting.arrears.chasing import chase_batch
from billing.collecting.cards.tasks import charge_cards
from billing.issuing.run import sharing
from billing.models import Contract, Invoice, LedgerEntry, Notice, Payment, Reading, Slip
from billing.toolkit.clock import NotYetError
from portal.demo.outside import bank_result
from tests.clerk import task, words
from tests.office import on, supply_point

NOT_YET = "2026-02-13 has not come yet. Today is 2026-02-12."
CUSTOMER = {"customer_number": "10000000001"}
AT_SITE = {"supply_point": supply_point()}


@pytest.fixture(autouse=True)
def _today(travel):
    travel("02-12")


@pytest.mark.parametrize(
    "command",
    [
        "run_billing",
        "run_billing --with-workers",
        "run_daily",
        "correct_fuel_price 2026-02 --lng 60000 --reason Typo --confirm",
        "import_bank_statement statement.csv",
        "import_debit_results result.txt",
        "export_partner_bills carrier",
        "export_points",
        "export_cut_offs",
        "print_letters --output .",
    ],
)
def test_a_command_refuses_tomorrow(office, command):
    office.contract()
    office.read("02-10 1030")
    with pytest.raises(CommandError, match=NOT_YET):
        office.command(*command.split(), "--date", "2026-02-13", waits=False)
    assert not Invoice.objects.exists()


def test_a_dry_run_or_preview_looks_ahead_and_today_is_billed(office):
    office.contract(carry_over="no")
    office.read("02-10 1030")
    office.command("run_billing", "--date", "2027-02-12", "--dry-run", waits=False)
    assert "(dry run): 1," in office.messages
    office.command("run_billing", "--date", "2026-02-12", waits=False)
    preview = "correct_fuel_price 2026-02 --lng 60000 --date 2027-02-12"
    office.command(*preview.split(), waits=False)
    assert ("Would issue 1" in office.messages, Invoice.objects.count()) == (True, 1)


@pytest.mark.parametrize(
    ("command", "row"),
    [
        ("import_payments", CUSTOMER | {"amount": 100, "reference": "A"}),
        ("import_payments", {"customer_number": "", "amount": 100, "reference": "A"}),
        ("import_balances", CUSTOMER | {"kind": "credit", "amount": 100, "reference": "A"}),
        ("import_readings", AT_SITE | {"reading": 1030}),
        ("import_readings", AT_SITE | {"reading": 1030, "kind": "move_out"}),
        ("import_readings", {"supply_point": supply_point(2), "reading": 5, "kind": "opening"}),
    ],
)
def test_a_row_of_tomorrow_is_a_bad_row(office, command, row):
    office.contract()
    waiting = office.contract(2, start_date="2026-02-13", start_kind="move_in")
    Contract.objects.filter(pk=waiting.pk).update(start_reading=None)
    with pytest.raises(CommandError, match="Bad rows: 1"):
        office.command(command, office.file([row | {"date": "2026-02-13"}]), waits=False)
    assert f"row 2, column date: {NOT_YET}" in office.messages
    waiting.refresh_from_db()
    assert not any([LedgerEntry.objects.exists(), Reading.objects.exists(), waiting.is_supplied])


def test_so_is_a_past_period_that_ends_tomorrow(office):
    office.contract(start_date="2026-03-11")
    row = AT_SITE | {"start": "2026-01-11", "end": "2026-02-13", "usage": 30}
    with pytest.raises(CommandError, match="Bad rows: 1"):
        office.command("import_history", office.file([row]))
    assert NOT_YET in office.messages


def test_so_is_a_slip_paid_tomorrow(office):
    office.company.shows_barcode = True
    office.company.save()
    office.first_bill()
    slip = Slip.objects.get()
    row = {"kind": "01", "time": "1200", "barcode": slip.barcode, "amount": slip.amount}
    with pytest.raises(CommandError, match="Bad rows: 1"):
        office.command(
            "import_slip_returns", office.file([row | {"date": "2026-02-13"}]), waits=False
        )
    assert NOT_YET in office.messages


def test_a_row_that_was_stored_ahead_is_still_unchanged(office):
    office.contract()
    office.pay("02-13", 100)
    office.command("import_payments", office.folder / "table.csv", waits=False)
    assert "0 added, 1 unchanged" in office.messages


def test_a_debit_is_not_answered_before_its_day(office):
    office.first_bill(method="debit")
    (result := office.folder / "result.txt").write_bytes(
        bank_result(office.request_debits("03-12"), {})
    )
    with pytest.raises(CommandError, match="2026-03-12 has not come yet"):
        office.command("import_debit_results", result)
    office.command("import_debit_results", result, "--dry-run", "--date=2026-03-12")
    assert ("1 paid" in office.messages, Payment.objects.exists()) == (True, False)


def test_work_that_was_queued_for_such_a_day_does_nothing(office, staff):
    office.first_bill()
    office.read("02-12 1032 move_out")
    run, ids = sharing.plan_run(on("2027-02-12")), [Invoice.objects.get().contract_id]
    sharing.finish_run(run_id=run.pk)
    assert "has not come yet" in words(task(staff, run, "Go on with it"))
    with pytest.raises(NotYetError):
        chase_batch(contract_ids=ids, day="2027-02-12")
    with pytest.raises(NotYetError):
        charge_cards(contract_ids=ids, new_on="2027-02-12")
    assert (Invoice.objects.count(), Notice.objects.filter(kind="reminder").count()) == (1, 0)
