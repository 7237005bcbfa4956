"""Moving house, from the contract's page to the first bill at the new home."""

import pytest
from django.test import Client

from accounts.models import Application, Procedure, User
from billing.collecting.methods.offers import PaymentSetup
from billing.models import Contract, Invoice, Notice
from tests.applicant import fill_in, send, step_of
from tests.clerk import submit, words
from tests.office import BANK_ACCOUNT, on, periods, supply_point

MOVE = {
    "last_day": "2026-03-30",
    "move_in_on": "2026-03-31",
    "visit_slot": "13-15",
    "supply_point": supply_point(2),
    "plan": "tokyogas-tokyo-general",
    "method": "debit",
}


@pytest.fixture
def old(office, household, travel):
    travel("03-20")
    office.command("import_supply_areas", office.file([{"prefix": "105", "area": "tokyo"}]))
    contract = office.contract(payment_method="debit", carry_over="no", **BANK_ACCOUNT)
    submit(household, f"/my/contract/{contract.pk}/move/")
    return contract


def move(household, **changes):
    return send(household, fill_in(household, **MOVE | changes))


def test_one_flow_stops_here_and_starts_there_with_the_same_account_and_login(
    office, household, old
):
    page = move(household)
    assert "13:00 to 15:00" in words(page)
    new = Contract.objects.latest("pk")
    assert (new.customer, new.start_date, new.start_kind) == (old.customer, on("03-31"), "move_in")
    assert (Procedure.objects.get().kind, Procedure.objects.get().effective_on) == (
        "move-out",
        on("03-30"),
    )
    assert PaymentSetup(new, on("03-31")).in_use.account_number == "7654321"
    assert "13時〜15時" in Notice.objects.get(kind="contract").body

    office.read("02-10 1030, 03-10 1060, 03-30 1070 move_out")
    office.read("03-31 500 opening, 04-30 530", place=2)
    invoices = office.bill("04-30")
    assert periods(invoices[-1:]) == [("03-31", "04-30", 30, 4969)]
    assert invoices[-1]["payment_method"] == "debit"
    assert "芝公園4-2-8" in words(household.get(f"/my/contract/{new.pk}/"))


@pytest.mark.parametrize(
    ("changes", "address"),
    [
        ({}, "東京都港区芝公園4-2-8"),
        ({"bill_postal_code": "9800001", "bill_address": "仙台市見本1-1"}, "仙台市見本1-1"),
    ],
)
def test_the_last_bill_goes_to_the_new_home_or_where_they_say(
    office, household, old, changes, address
):
    move(household, **changes)
    office.read("02-10 1030, 03-10 1060, 03-30 1070 move_out")
    office.command("run_daily", "--date", "2026-03-31")
    assert Invoice.objects.latest("number").recipient["address"] == address


def test_a_day_that_has_passed_is_refused(household, old):
    page = fill_in(household, **MOVE | {"last_day": "2026-03-01"})
    assert (step_of(page), b"errorlist" in page.content) == ("postal-code", True)


def test_the_gas_stops_even_if_the_new_home_has_to_be_checked(household, old):
    move(household, supply_point="")
    assert (Application.objects.get().status, Procedure.objects.count()) == ("referred", 1)


def test_nobody_else_can_move_a_contract(old):
    other = Client()
    other.force_login(User.objects.create_user("other@example.com"))
    assert other.post(f"/my/contract/{old.pk}/move/").status_code == 404


def test_the_fees_shown_count_the_paper_notice_that_comes_along(household, old):
    Contract.objects.update(paper_notice=True)
    assert "Fees of 253 yen a bill" in words(fill_in(household, until="plan", **MOVE))
