"""Each condition on both sides of its boundary. Model-labelled from the terms."""

from dataclasses import replace
from datetime import date

import pytest

from billing.rules.catalogue import Catalogue
from billing.rules.contracts.eligibility import Applicant, age_on, bars_a_new_contract, unmet
from billing.rules.contracts.leaving import cooling_off_until, earliest_move_out
from billing.tariffs.shipped import shipped_editions

CATALOGUE = Catalogue(shipped_editions())
ADULT = Applicant(age=40)
DENTIST = replace(
    ADULT, statements=frozenset({"dental_practice", "our_electricity", "combined_billing"})
)
day = date.fromisoformat


def failing(plan, applicant, option=""):
    return {
        each.condition: each.effect
        for each in unmet(CATALOGUE.editions(plan)[0], option, applicant)
    }


def saying(applicant, *statements):
    return replace(applicant, statements=applicant.statements ^ {*statements})


@pytest.mark.parametrize("area", ["tokyo", "gunma"])
@pytest.mark.parametrize(
    ("plan", "option", "appliances", "missing"),
    [
        ("general", "", {}, []),
        ("danran", "", {}, ["floor_heating"]),
        ("danran", "", {"floor_heating": 0}, []),
        ("danran", "bath", {"floor_heating": 0, "efficient_heater": 0}, ["bathroom_heater"]),
        ("danran", "eco", {"floor_heating": 0, "efficient_heater": 0}, []),
        ("danran", "set", {"floor_heating": 0, "bathroom_heater": 0}, ["efficient_heater"]),
        ("danran", "set", {"floor_heating": 0, "bathroom_heater": 0, "efficient_heater": 0}, []),
        ("enefarm", "", {"fuel_cell": 299}, ["fuel_cell"]),
        ("enefarm", "", {"fuel_cell": 300}, []),
        ("enefarm", "", {"fuel_cell": 3000}, []),
        ("enefarm", "", {"fuel_cell": 3001}, ["fuel_cell"]),
        ("enefarm", "", {"gas_engine": 1000}, ["fuel_cell"]),
        ("enefarm", "floor", {"fuel_cell": 700}, ["floor_heating"]),
        ("enefarm", "bath", {"fuel_cell": 700, "bathroom_heater": 0}, []),
        (
            "enefarm",
            "set",
            {"fuel_cell": 700, "bathroom_heater": 0, "efficient_heater": 0},
            ["floor_heating"],
        ),
        ("enefarm", "set", {"fuel_cell": 700, "bathroom_heater": 0, "floor_heating": 0}, []),
        ("ecowill", "", {"gas_engine": 499}, ["gas_engine"]),
        ("ecowill", "", {"gas_engine": 500}, []),
        ("ecowill", "", {"gas_engine": 3000}, []),
        ("ecowill", "", {"gas_engine": 3001}, ["gas_engine"]),
    ],
)
def test_docomo_appliances(area, plan, option, appliances, missing):
    found = failing(f"docomo-{area}-{plan}", replace(ADULT, appliances=appliances), option)
    assert found == dict.fromkeys(missing, "refuse")


@pytest.mark.parametrize("area", ["tokyo", "gunma"])
def test_yuttari_is_for_those_who_hold_it_here_and_have_the_heater(area):
    plan, heated = f"docomo-{area}-yuttari", replace(ADULT, appliances={"efficient_heater": 0})
    holder = saying(heated, "holds_same_plan")
    assert failing(plan, holder) == {}
    assert (
        failing(plan, heated)
        == failing(plan, replace(holder, moves_in=True))
        == {"holds_same_plan": "refuse"}
    )
    assert failing(plan, replace(holder, appliances={})) == {"efficient_heater": "refuse"}


@pytest.mark.parametrize(
    ("applicant", "docomo", "tokyo_gas"),
    [
        (Applicant(age=12, guardian_consents=True), {"minimum_age": "may_refuse"}, {}),
        (Applicant(age=13, guardian_consents=True), {}, {}),
        (Applicant(age=17), {"guardian_consent": "refuse"}, {}),
        (Applicant(age=18), {}, {}),
        (Applicant(age=None), {"private_name": "may_refuse"}, {}),
        (saying(ADULT, "summed_meters"), {"no_summed_meters": "may_refuse"}, {}),
        (saying(ADULT, "consolidated_billing"), {"no_consolidated_billing": "may_refuse"}, {}),
        (saying(ADULT, "split_billing"), {"no_split_billing": "may_refuse"}, {}),
        (replace(ADULT, left_the_site_early=True), {"no_recent_short_contract": "may_refuse"}, {}),
        (saying(replace(ADULT, left_the_site_early=True), "rebuilding"), {}, {}),
    ],
)
def test_docomos_conditions_do_not_bind_tokyo_gas(applicant, docomo, tokyo_gas):
    assert failing("docomo-tokyo-general", applicant) == docomo
    assert failing("tokyogas-gunma-general", applicant) == tokyo_gas


@pytest.mark.parametrize(
    "plan", ["docomo-gunma-general", "tokyogas-tokyo-general", "ci-tokyo-general"]
)
def test_what_all_terms_ask(plan):
    assert failing(plan, DENTIST) == {}
    assert failing(plan, replace(DENTIST, has_supply_point=False)) == {"supply_point": "refer"}
    assert failing(plan, replace(DENTIST, holds_the_site=True)) == {"one_contract_a_site": "refuse"}
    assert failing(plan, replace(DENTIST, has_overdue_debt=True)) == {
        "no_overdue_debt": "may_refuse"
    }
    assert failing(plan, saying(DENTIST, "unapproved_piping")) == {"approved_piping": "may_refuse"}


@pytest.mark.parametrize(
    ("applicant", "expected"),
    [
        (replace(DENTIST, age=None), {}),
        (saying(DENTIST, "dental_practice"), {"dental_practice": "refuse"}),
        (saying(DENTIST, "our_electricity"), {"our_electricity": "refuse"}),
        (saying(DENTIST, "combined_billing"), {"combined_billing": "refuse"}),
        (saying(DENTIST, "other_incumbent_menu"), {"no_other_incumbent_menu": "refuse"}),
        (replace(DENTIST, moves_in=True), {"switching": "refuse"}),
        (saying(DENTIST, "meters_billed_together"), {"no_meters_billed_together": "may_refuse"}),
        (saying(DENTIST, "split_billing"), {"no_split_billing": "may_refuse"}),
        (saying(DENTIST, "meter_indoors"), {"meter_outdoors": "may_refuse"}),
        (saying(DENTIST, "incumbent_bundle"), {"no_incumbent_bundle": "may_refuse"}),
        (replace(DENTIST, left_the_site_early=True), {"no_recent_short_contract": "may_refuse"}),
    ],
)
def test_ci(applicant, expected):
    assert failing("ci-tokyo-general", applicant) == expected


def test_the_business_discount_needs_approval():
    assert failing("tokyogas-tokyo-business", Applicant(), "debit") == {"staff_approval": "refer"}


@pytest.mark.parametrize(
    ("last_day", "new_start", "is_barred"),
    [
        ("2027-01-09", "2027-02-01", True),
        ("2027-01-10", "2027-02-01", False),  # a full year from 11 January
        ("2026-06-10", "2027-06-09", True),
        ("2026-06-10", "2027-06-10", False),
    ],
)
def test_the_one_year_bar(last_day, new_start, is_barred):
    assert bars_a_new_contract(day("2026-01-11"), day(last_day), day(new_start)) is is_barred


def test_age_on_a_birthday_and_its_eve():
    assert [age_on(day("2008-03-20"), day(each)) for each in ("2026-03-19", "2026-03-20")] == [
        17,
        18,
    ]
    assert [age_on(day("2008-02-29"), day(each)) for each in ("2026-02-28", "2026-03-01")] == [
        17,
        18,
    ]


def test_notice_and_cooling_off():
    ci, docomo = (
        CATALOGUE.editions(plan)[0].ending for plan in ("ci-tokyo-general", "docomo-tokyo-general")
    )
    # 21-25 and 28 December, then 5-8 January.
    assert earliest_move_out(ci, day("2026-12-21")) == day("2027-01-09")
    assert earliest_move_out(docomo, day("2026-12-21")) == day("2026-12-21")
    assert [cooling_off_until(each, day("2026-03-01")) for each in (ci, docomo)] == [
        day("2026-03-08"),
        None,
    ]
