"""cases.csv is model-labelled from the terms, with the working beside each charge.

Its first two rows are figures that Tokyo Gas has published.
"""

import csv
import json
from pathlib import Path

import pytest
from django.core.management import CommandError

from billing.models import FuelPrice
from billing.tariffs.shipped import shipped_editions

CASES = Path(__file__).with_name("cases.csv")
CASE = {"plan": "tokyogas-tokyo-general", "start": "2025-06-11", "end": "2025-07-10", "usage": 30}


def flags(**changes):
    return [f"--{name}={value}" for name, value in (CASE | changes).items()]


def test_every_worked_case_matches_to_the_yen(office):
    cases = list(csv.DictReader(CASES.read_text().splitlines()))
    quotes = map(json.loads, office.command("quote", CASES, "--format", "json").splitlines())

    got = [(c["working"], q["table"], q["charge"]) for c, q in zip(cases, quotes, strict=True)]
    assert got == [(c["working"], c["table"], int(c["charge"])) for c in cases]
    assert {case["plan"] for case in cases} == {edition.plan for edition in shipped_editions()}


def test_json_has_the_documented_fields(office):
    assert json.loads(office.command("quote", *flags(lng=94760, lpg=94690, format="json"))) == {
        "table": "B",
        "basic": "1056.00",
        "unit_rate": "164.05",
        "volumetric": "4921.50",
        "discount": 0,
        "charge": 5977,
        "tax": 543,
    }


def test_one_case_is_explained_with_inputs_rounding_and_article(office):
    words = office.command("quote", *flags(lng=94760, lpg=94690))
    assert "130.46 + 0.081 × (37,700 ÷ 100) × 1.1, cut to 2 decimals [供給約款 25]" in words
    assert "5,977 yen" in words


@pytest.mark.parametrize(
    ("extra", "unit_rate"),
    [
        ([], "154.05"),
        (["--subsidy=0"], "164.05"),
        (["--lng=94760", "--lpg=94690"], "164.05"),
        (["--base-rates"], "130.46"),
    ],
)
def test_the_stored_month_applies_unless_prices_are_given(office, extra, unit_rate):
    FuelPrice.objects.filter(month="2025-07-01").update(lng=94760, lpg=94690, subsidy=10)
    assert (
        json.loads(office.command("quote", *flags(format="json"), *extra))["unit_rate"] == unit_rate
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plan": "cheap"}, "--plan: Unknown plan 'cheap'"),
        ({"option": "set"}, "--option: Unknown option 'set'"),
        ({"plan": "docomo-tokyo-general"}, "--start: .* its first starts on 2025-09-01"),
        ({"start": "2024-06-11", "end": "2024-07-10"}, "no fuel price for 2024-07"),
        ({"end": "2025-06-10"}, "before it starts"),
        ({"lng": 90000}, "each fuel that the plan weighs"),
        ({"outage-days": 30}, "out for 30 days, yet 30 m³"),
        ({"outage-days": 3, "end": "2025-06-20"}, "outage in a prorated period"),
    ],
)
def test_what_cannot_be_priced_is_an_error(office, changes, message):
    with pytest.raises(CommandError, match=message):
        office.command("quote", *flags(**changes))


def test_a_file_with_bad_rows_lists_them_all(office):
    path = office.file([CASE | {"usage": "-1"}, CASE, CASE | {"plan": "cheap"}])
    with pytest.raises(CommandError, match="Bad rows: 2"):
        office.command("quote", path)
    assert "row 2, column usage" in office.messages
    assert "row 4, column plan" in office.messages
