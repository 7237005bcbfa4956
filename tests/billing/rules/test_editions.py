from datetime import date

import pytest

from billing.rules.catalogue import Catalogue, parse_edition
from billing.rules.errors import TariffError
from billing.rules.period import Period
from billing.rules.pricing import price
from billing.tariffs.shipped import shipped_editions, shipped_parts

REVISION = """
plan = "tokyogas-tokyo-general"
name = "一般料金"
starts_on = 2026-10-01
source = "Invented for this test"
include = ["common", "tokyogas", "tokyo-area"]
"""


def revised(body):
    return parse_edition("revision.toml", REVISION + body, shipped_parts())


def test_fifteen_plans_ship():
    assert len(Catalogue(shipped_editions()).plans) == 15


def test_a_revision_overrides_its_parts_from_its_first_day():
    revision = revised("""
        tables = [{ name = "A", basic = 909, unit_rate = 150 }]
        invoicing = { carry_over = "never" }
    """)
    catalogue = Catalogue([*shipped_editions(), revision])

    def charge(start):
        period = Period(start, date(2026, 10, 30), 10)
        return price(catalogue.edition(revision.plan, start), period, None).charge

    assert (charge(date(2026, 9, 30)), charge(date(2026, 10, 1))) == (2212, 909 + 1500)
    assert (revision.invoicing.carry_over, revision.invoicing.due) == (
        "never",
        "day_30_after_reading",
    )


def test_tax_goes_by_the_last_day_of_the_period():
    edition = revised(
        "tax = [{since = 2019-10-01, percent = 10}, {since = 2027-04-01, percent = 12}]"
    )
    march, april = (
        Period(date(2027, 3, 2), end, 0) for end in (date(2027, 3, 31), date(2027, 4, 1))
    )
    assert price(edition, march, None).tax == 69  # 759 x 10/110
    assert price(edition, april, None).tax == 81  # 759 x 12/112


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("tabels = []", "tabels: Extra inputs"),
        ('tables = [{ name = "A", up_to = 20, basic = 1, unit_rate = 1 }]', "only the last"),
        ("tables = []", "tables"),
        ('tables = [{ name = "A", basic = 1, unit_rate = 1.23456 }]', "tables.0.unit_rate"),
        ('winter_tables = [{ name = "A", basic = 1, unit_rate = 1 }]', "winter_months"),
        ("tax = [{ since = 2030-01-01, percent = 10 }]", "no rate for"),
        ('options.set = { name = "x" }', "either `yen`"),
        ("tables = [", "revision.toml is not a valid"),
    ],
)
def test_a_faulty_edition_is_refused_with_its_cause(body, cause):
    with pytest.raises(TariffError, match=cause):
        revised(body)
