"""A held item is judged again when its cause is mended."""

import pytest

from billing.models import FuelPrice, Hold, Reading
from tests.clerk import change_page, submit, words
from tests.office import AT_BASE_PRICE, periods

LIST = "/admin/billing/hold/"


@pytest.fixture
def hold(office, travel):
    office.contract()
    office.read("02-10 1036, 03-10 1007")
    office.bill("03-10")
    travel("03-11")
    return Hold.objects.get()


def mend(staff, value):
    submit(staff, change_page(Reading.objects.latest("day")), value=value)


def test_mending_the_reading_closes_it(office, staff, hold):
    mend(staff, 1078)
    assert office.holds() == []
    assert periods(office.bill("03-11"))[0][2] == 42


def test_another_wrong_reading_is_held_for_what_is_wrong_now(office, staff, hold):
    mend(staff, 1780)
    assert office.holds() == [("unusual_usage", "03-10")]


@pytest.mark.parametrize("action", ["estimate", "accept_discrepancy"])
def test_a_list_that_was_open_meanwhile_cannot_spoil_the_good_reading(office, staff, hold, action):
    page = staff.get(LIST)
    Reading.objects.filter(day=hold.day).update(value=1078)
    page = submit(staff, page, action=action, _selected_action=hold.pk)
    assert "This item has been put right" in words(page)
    assert (office.holds(), Reading.objects.get(day=hold.day).accepted) == ([], False)
    assert periods(office.bill("03-11"))[0][2] == 42


def test_entering_the_fuel_price_closes_it(office, staff, travel):
    office.contract()
    office.read("02-10 1030")
    FuelPrice.objects.filter(month="2026-02-01").delete()
    office.bill("02-10")
    travel("02-11")
    assert office.holds() == [("fuel_price", "02-10")]
    prices = {"month": "2026-02", "lng": AT_BASE_PRICE, "lpg": AT_BASE_PRICE}
    submit(staff, "/admin/billing/fuelprice/add/", **prices)
    assert office.holds() == []
    assert len(office.bill("02-11")) == 1


def test_the_list_drops_what_an_import_has_mended(office, staff, travel):
    office.contract()
    office.bill("03-01")
    travel("03-01")
    staff.get(LIST)
    assert [reason for reason, _day in office.holds()] == ["overdue_reading"]
    office.read("02-10 1030")
    staff.get(LIST)
    assert office.holds() == []
