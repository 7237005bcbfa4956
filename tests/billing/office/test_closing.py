"""Closed months, and the reports that rest on them. A first bill is 4,969 yen, due on 12 March."""

import openpyxl
import pytest
from django.core.management import CommandError
from django.db import IntegrityError, transaction

from billing import models
from billing.collecting.payments import adjusting
from billing.issuing.deposits.holding import take_deposit
from billing.issuing.succession import pass_on
from billing.office.books.reports import REPORTS
from tests.billing.office.test_books import behind_the_guards
from tests.clerk import change_page, signed_in, task, words
from tests.office import on


@pytest.fixture
def closed(office, travel):
    """Customer 1 owes, 2 is in credit, 3 has paid and has a deposit, and 4 has paid."""
    travel("04-10")
    for place in (1, 2, 3, 4):
        office.first_bill(place=place, name=f"={place}")
    for place, amount in ((2, 6000), (3, 4969), (4, 4969)):
        office.pay("03-10", amount, place=place)
    take_deposit(models.Contract.objects.get(customer__name="=3"), 4000, 4000, on("03-01"))
    office.command("close_month", "2026-03")
    return office


def files(office):
    made, path = {}, office.folder / "report"
    for name in REPORTS:
        for until, format in (("03-31", "xlsx"), ("03-31", "json"), ("03-05", "csv")):
            office.command(
                "report", name, "--until", on(until), "--format", format, "--output", path
            )
            made[name, format] = path.read_bytes()
    return made


def test_the_page_of_balances_shows_the_first_rows_and_totals_them_all(closed, staff, monkeypatch):
    monkeypatch.setattr("portal.admin_site.reports.ROWS_SHOWN", 2)
    staff.cookies["django_language"] = "en"
    page = words(staff.get("/admin/reports/balances/?until=2026-03-31"))
    assert "The first 2 of 3 rows" in page
    assert "10000000002 =2 −1,031 0 0 Total 3,938 4,969 4,000" in page


def test_balances_list_who_owes_is_in_credit_or_has_a_deposit(closed):
    assert closed.messages == "Closed: 2026-02, 2026-03.\n"
    assert [
        [*row.values()] for row in closed.rows("report", "balances", "--until", "2026-03-31")
    ] == [
        ["10000000001", "'=1", "4969", "4969", "0"],
        ["10000000002", "'=2", "-1031", "0", "0"],
        ["10000000003", "'=3", "0", "0", "4000"],
    ]
    path = closed.folder / "balances.xlsx"
    closed.command("report", "balances", "--format", "xlsx", "--output", path)
    headings, first, *_rest = openpyxl.load_workbook(path).active.values
    assert headings == ("customer_number", "name", "balance", "overdue", "deposit")
    assert first == ("10000000001", "=1", 4969, 4969, 0)


def test_its_reports_are_the_same_bytes_whatever_turns_up(closed, time_machine):
    before = files(closed)
    time_machine.move_to("2027-01-01")
    closed.pay("03-11", 4000)
    adjusting.write_off(models.Invoice.objects.get(number=1), on("03-20"), "遡って")
    adjusting.reverse(models.Payment.objects.get(customer__name="=4"), on("03-11"), "別人")
    adjusting.refund(models.Customer.objects.get(name="=2"), 31, on("03-12"), "返金")
    heir = models.Customer.objects.create(number="9", name="継子", postal_code="1050000")
    pass_on(models.Contract.objects.get(customer__name="=3"), heir, on("04-10"))
    closed.command("correct_fuel_price", "2026-02", "--subsidy", 18, "--reason", "x", "--confirm")
    models.Customer.objects.update(name="改名")
    assert files(closed) == before
    late = models.Payment.objects.get(amount=4000)
    assert (late.day, late.posted_on, closed.unbilled()) == (on("03-11"), on("04-01"), [])
    assert closed.balances()[:4] == [0, 0, 0, 4429]


@pytest.mark.parametrize(
    ("model", "changes"),
    [
        (models.Invoice, {"number": 99}),
        (models.LedgerEntry, {}),
        (models.Allocation, {}),
        (models.Debt, {"id": 99, "invoice_id": 99}),
    ],
)
def test_the_database_refuses_a_row_in_it(closed, model, changes):
    row = model.objects.earliest("pk")
    for name, value in {"pk": None, **changes}.items():
        setattr(row, name, value)
    with pytest.raises(IntegrityError, match="closed month"), transaction.atomic():
        model.objects.bulk_create([row])


def test_no_bill_run_is_dated_into_it(closed):
    closed.read("03-10 1060")
    with pytest.raises(CommandError, match="2026-03-10 is in a closed month"):
        closed.bill("03-10")
    assert closed.bill("04-01")[0]["number"] == "00000005"


def test_a_month_must_be_over_and_its_books_in_order(closed, travel):
    closed.command("close_month", "2026-02")
    assert closed.messages == "2026-02 is closed already.\n"
    travel("04-30")
    with pytest.raises(CommandError, match="2026-04 is not over"):
        closed.command("close_month", "2026-04")
    travel("05-01")
    behind_the_guards("UPDATE billing_allocation SET amount = 1")
    with pytest.raises(CommandError, match="nothing was closed"):
        closed.command("close_month", "2026-04")
    assert ("is allocated" in closed.messages, models.ClosedMonth.objects.count()) == (True, 2)


def test_a_clerk_closes_and_reopening_takes_a_reason_and_a_second_person(closed, travel):
    travel("05-02")
    one, two = (signed_in(f"{name}@example.com", "billing") for name in ("one", "two"))
    assert "Closed: 2026-04." in words(task(one, models.ClosedMonth, "Close a month"))
    assert "figures are final" in words(one.get("/admin/reports/balances/?until=2026-04-30"))
    _february, march, april = models.ClosedMonth.objects.order_by("last_day")
    assert "Reopen" not in words(one.get(change_page(march)))
    assert "until a second person" in words(
        task(one, april, "Reopen this month", reason="計上漏れ")
    )
    approval = models.Approval.objects.get()
    assert "somebody else" in words(task(one, approval, "Approve it", reason="自分"))
    assert "Reopened 2026-04" in words(task(two, approval, "Approve it", reason="確認"))
    closed.pay("04-20", 100)
    assert models.Payment.objects.latest("pk").posted_on == on("04-20")
    assert "計上漏れ" in models.AuditEntry.objects.get(what__startswith="Reopen this").why
