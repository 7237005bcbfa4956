"""Model-labelled cases, worked out from the terms."""

from datetime import date
from decimal import Decimal

import pytest

from billing.rules.catalogue import Catalogue
from billing.rules.errors import TariffError
from billing.rules.invoicing.one_offs import Works, ends_a_term, mains_contribution, stamp_duty
from billing.rules.invoicing.points import Standing, point_rate, points_on
from billing.rules.receivables.interest import deposit_interest, late_interest
from billing.tariffs.shipped import shipped_editions

CATALOGUE = Catalogue(shipped_editions())
DOCOMO, TOKYO_GAS, CI = (
    CATALOGUE.editions(plan)[0]
    for plan in ("docomo-gunma-general", "tokyogas-gunma-general", "ci-tokyo-general")
)
day = date.fromisoformat


# On 100,000 yen: Docomo's is 14,500 a year, and the others' 27.4 a day.
@pytest.mark.parametrize(
    ("edition", "due", "paid", "expected"),
    [
        (DOCOMO, "2026-04-30", "2026-05-15", None),
        (DOCOMO, "2026-04-30", "2026-05-16", (15, 595)),
        (DOCOMO, "2028-02-21", "2028-03-07", None),  # 29 February is a day of the grace
        (DOCOMO, "2028-02-21", "2028-03-08", (15, 594)),  # 15/366
        (DOCOMO, "2026-12-18", "2027-01-02", None),  # holidays do not stretch the grace
        (DOCOMO, "2026-12-18", "2027-01-03", (15, 595)),
        (DOCOMO, "2027-11-30", "2028-03-01", (91, 3605)),  # 91/366
        (DOCOMO, "2025-12-31", "2027-01-01", (365, 14500)),
        (DOCOMO, "2027-12-31", "2029-01-01", (366, 14500)),
        (TOKYO_GAS, "2026-03-12", "2026-03-22", None),
        (TOKYO_GAS, "2026-03-12", "2026-03-23", (11, 301)),
        (TOKYO_GAS, "2028-02-21", "2028-03-02", None),
        (TOKYO_GAS, "2028-02-21", "2028-03-03", (11, 301)),
        (TOKYO_GAS, "2026-12-22", "2027-01-01", None),
        (TOKYO_GAS, "2026-12-22", "2027-01-02", (11, 301)),
        (CI, "2028-02-29", "2028-02-29", None),
        (CI, "2028-02-29", "2028-03-01", (1, 27)),
        (CI, "2026-12-31", "2026-12-31", None),
        (CI, "2026-12-31", "2027-01-01", (1, 27)),
    ],
    ids=lambda value: getattr(value, "plan", None),
)
def test_late_interest(edition, due, paid, expected):
    found = late_interest(edition.late_interest, 100_000, day(due), day(paid))
    assert (found and (found.days, found.yen)) == expected


@pytest.mark.parametrize(
    ("principal", "until", "expected"),
    [
        (30_000, "2027-01-10", 7),  # 7.2
        (30_000, "2028-01-10", 14),  # 14.4017
        (100_000_000, "2028-01-10", 48_005),  # 48,005.76: simple interest would be 48,000
        (1_000_000, "2026-03-24", 48),  # 73 days
        (30_000, "2026-01-10", 0),
    ],
)
def test_deposit_interest(principal, until, expected):
    assert (
        deposit_interest(TOKYO_GAS.deposits, principal, day("2026-01-10"), day(until)) == expected
    )


@pytest.mark.parametrize(
    ("cost", "pressure", "capacity", "more", "expected"),
    [
        (326_000, "0.0025", 4, {}, 0),
        (326_001, "0.0025", 4, {}, 1),
        (1_000_000, "0.0999", 4, {}, 674_000),
        (1_000_000, "0.1", 4, {}, 348_000),
        (2_000_000, "0.3", 4, {}, 696_000),
        (100_000, "0.0025", 4, {"replacement_cost": 500_000, "removed_materials": 80_000}, 194_000),
        (1_815_000, "0.0025", 4, {"others_capacity": Decimal(6)}, 400_000),
        (150_000_000, "0.3", 400, {}, 19_600_000),
        (150_000_000, "0.3", 400, {"is_large_site": True}, 50_000_000),
    ],
)
def test_mains_contribution(cost, pressure, capacity, more, expected):
    works = Works(cost, Decimal(pressure), Decimal(capacity), **more)
    assert mains_contribution(TOKYO_GAS.mains_work, works) == expected


def test_the_table_of_company_shares_ends_below_one_megapascal():
    with pytest.raises(TariffError, match="no company share"):
        mains_contribution(TOKYO_GAS.mains_work, Works(1, Decimal(1), Decimal(4)))


@pytest.mark.parametrize(
    ("since", "first", "last", "expected"),
    [
        ("2026-01-11", "2026-03-11", "2026-04-10", True),
        ("2026-01-11", "2026-04-01", "2026-04-30", True),
        ("2026-01-11", "2026-03-01", "2026-03-31", False),
        ("2026-01-11", "2026-04-02", "2026-04-30", False),
        ("2026-04-01", "2026-04-01", "2026-04-10", False),  # its term runs to April 2027
        ("2026-04-01", "2027-03-11", "2027-04-10", True),
    ],
)
def test_a_term_ends_on_the_fiscal_years_first_reading(since, first, last, expected):
    assert ends_a_term(day(since), day(first), day(last)) is expected


def test_stamp_duty():
    amounts = (49_999, 50_000, 1_000_000, 1_000_001, 1_000_000_001)
    assert [stamp_duty(amount) for amount in amounts] == [0, 200, 200, 400, 200_000]


ME, OTHER, LINE = "111", "222", "09000000001"
MEMBER = {"club_number": ME, "registered": True}
POWER = {"electricity_plan": "green", "electricity_club_number": ME}
CARD = {"d_card": "gold", "d_card_club_number": ME}
PAYS = {"pays_by_d_card": True}
ALL = MEMBER | POWER | CARD | PAYS
ON_LINE = ALL | {"line": LINE, "d_card_line": LINE, "electricity_line": LINE}


def rate(*history):
    dated = [Standing(day(since), **facts) for since, facts in history]
    return f"{point_rate(DOCOMO.points, dated, day('2026-04-20')):.1f}"


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        (ALL, "1.0"),
        (ALL | {"electricity_plan": "basic"}, "1.0"),
        (MEMBER | POWER | CARD, "0.5"),
        (MEMBER | POWER, "0.5"),
        (MEMBER | POWER | PAYS, "0.5"),
        (MEMBER | CARD | PAYS, "0.5"),
        (MEMBER | CARD, "0.0"),
        (MEMBER | PAYS, "0.0"),
        (ALL | {"club_number": ""}, "0.0"),
        (ALL | {"electricity_club_number": OTHER}, "0.5"),  # ※1
        (MEMBER | POWER | {"electricity_club_number": OTHER}, "0.0"),
        *((ALL | {"d_card": card}, "1.0") for card in ("platinum", "gold_u", "regular")),  # ※2
        (MEMBER | CARD | PAYS | {"d_card_club_number": OTHER}, "0.0"),  # ※3
        (ON_LINE, "1.0"),
        (ON_LINE | {"d_card_club_number": OTHER}, "1.0"),
        (ON_LINE | {"electricity_plan": "none", "d_card_line": "09000000002"}, "0.0"),
        (ON_LINE | {"electricity_plan": "none", "line_in_own_name": False}, "0.0"),
        (ON_LINE | {"electricity_line": ""}, "0.5"),  # ※4
        (ALL | {"electricity_line": LINE}, "0.5"),
        (MEMBER | POWER | {"registered": False}, "0.0"),  # ※5
        (ALL | {"registered": False}, "1.0"),
    ],
)
def test_the_rate_table_and_its_footnotes(facts, expected):
    assert rate(("2026-01-01", facts)) == expected


@pytest.mark.parametrize(
    ("before", "since", "after", "expected"),
    [
        (MEMBER | CARD | PAYS, "2026-03-31", ALL, "1.0"),  # electricity: the last of March
        (MEMBER | CARD | PAYS, "2026-04-01", ALL, "0.5"),
        (MEMBER | POWER, "2026-04-01", ALL, "1.0"),  # the card: as April begins
        (MEMBER | POWER, "2026-04-02", ALL, "0.5"),
        ({}, "2026-04-01", MEMBER | CARD | PAYS, "0.5"),  # membership: the 1st
        ({}, "2026-04-02", MEMBER | CARD | PAYS, "0.0"),
        (ALL, "2026-04-20", {}, "0.0"),  # and the day of the grant
        (ALL, "2026-04-21", {}, "1.0"),
    ],
)
def test_each_fact_is_judged_on_its_own_day(before, since, after, expected):
    assert rate(("2026-01-01", before), (since, after)) == expected


@pytest.mark.parametrize(
    ("charge", "percent", "expected"),
    [(4969, "1", 45), (4969, "0.5", 22), (5499, "1", 49), (5500, "1", 50), (109, "1", 0)],
)
def test_points_on_a_charge(charge, percent, expected):
    assert points_on(charge, 10, Decimal(percent)) == expected
