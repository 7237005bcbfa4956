"""A bill run looks only at the contracts that are new, changed or due."""

from billing.invoicing.turns import whose_turn
from billing.models import Contract, FuelPrice
from tests.office import DOCOMO, on, periods


def test_a_billed_contract_rests_until_it_is_read_again(office):
    office.first_bill()
    office.first_bill(place=2)
    assert whose_turn(on("02-11")) == []
    office.read("03-10 1060", place=2)
    assert whose_turn(on("03-10")) == [Contract.objects.latest("pk").pk]
    assert periods(office.bill("03-10")) == [("02-11", "03-10", 30, 4969)]


def test_time_alone_brings_an_invoice_day_and_a_missing_reading(office):
    contract = office.contract(plan=DOCOMO, carry_over="no")
    office.read("02-10 1030, 03-10 1060")
    assert office.bill("03-10") == []
    assert (whose_turn(on("03-31")), whose_turn(on("04-01"))) == ([], [contract.pk])
    assert len(office.bill("04-01")) == 1
    office.bill("06-01")
    assert [reason for reason, _day in office.holds()] == ["overdue_reading"]


def test_a_held_contract_is_billed_once_its_price_comes(office):
    office.contract()
    office.read("02-10 1030")
    prices = [*FuelPrice.objects.filter(month="2026-02-01")]
    FuelPrice.objects.filter(month="2026-02-01").delete()
    assert office.bill("02-10") == []
    FuelPrice.objects.bulk_create(prices)
    assert periods(office.bill("02-11")) == [("01-11", "02-10", 30, 4969)]
