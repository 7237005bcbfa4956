import os
from collections import Counter
from datetime import date, timedelta
from random import Random

import pytest
from django.db import connection

from billing import models
from billing.invoicing.models import live_charges
from tests.office import AT_BASE_PRICE
from tests.simulation.relations import check_relations
from tests.simulation.town import Town

YEARS = int(os.environ.get("SIMULATION_YEARS", 2))
SEEDS = range(int(os.environ.get("SIMULATION_SEEDS", 1)))
STEP = timedelta(int(os.environ.get("SIMULATION_DAYS", 15)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_books_and_relations_hold_throughout_and_all_gas_is_billed_once(
    office, stripe, travel, seed
):
    town = Town(office, Random(seed))
    models.FuelPrice.objects.bulk_create(
        models.FuelPrice(
            month=date(year, month, 1), lng=AT_BASE_PRICE + 900 * month, lpg=AT_BASE_PRICE
        )
        for year in range(2028, 2028 + YEARS)
        for month in range(1, 13)
    )
    for _household in range(6):
        town.move_in()
    while town.day.year < 2026 + YEARS:
        town.day += STEP
        travel(str(town.day))
        town.live_a_day()
        if connection.vendor == "postgresql":  # autovacuum cannot see into a test's transaction
            connection.cursor().execute("ANALYZE")
        office.command("check_books")
        check_relations(town)

    town.day += STEP
    for place in town.running:
        town.read(place, "move_out")
    office.bill(str(town.day + timedelta(100)))
    billed = Counter()
    for point, usage in live_charges().values_list("contract__supply_point", "usage"):
        billed[int(point[3:])] += usage
    assert billed == {place: dial - 9000 for place, dial in town.dials.items()}
    expected = (
        "move_out",
        "estimate",
        "misread",
        "pay",
        "pay_slip",
        "debit",
        "reordering",
        "undoing",
    )
    assert all(town.happened[each] for each in expected)

    assert [*town.punctual.extras.all(), *town.punctual.arrears.all()] == []
    models.Customer.objects.update(name="改名")
    assert town.reported
    for until, reports in town.reported.items():
        assert "".join(town.reports(until)).splitlines() == "".join(reports).splitlines()
