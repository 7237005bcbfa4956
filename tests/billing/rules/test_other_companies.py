"""Figures that other gas companies have published, and what follows from them. Model-labelled.

The steps and fuel prices of Mizusawa and Kansai Electric are fitted to give their published rates.
"""

import json
from decimal import Decimal as D

import pytest
from django.core.management import CommandError

from billing.models import Company, FuelPrice, TariffEdition
from billing.office.revisions.checking import doubts
from billing.office.revisions.files import EXAMPLE
from billing.tariffs.shipped import shipped_editions
from tests.clerk import change_page, link, select, words
from tests.editions import LATE_PRICE, PLAN, edition_file, publish, tables
from tests.office import lines

NET = {"totalling": "net_prices"}
AKISHIMA = {
    "tables": tables(
        "10/980/208.82, 50/1085/198.32, 100/1140/197.22, 250/1280/195.82, above/5500/178.94"
    ),
    "fuel": {"base_price": 105230, "lng_weight": 0.9479, "lpg_weight": 0.0546, "step": 0.081},
}
MIZUSAWA = NET | {
    "tables": tables("15/1000/193.3921, 162/1200/180.6659, above/3210/168.2908"),
    "fuel": {"base_price": 52630, "lng_weight": 1, "step": 0.086, "decimals": 4},
}
MIZUSAWA_2024 = MIZUSAWA | {
    "tables": tables("15/700/193.3921, 162/900/180.6659, above/2910/168.2908")
}
TOMAKOMAI = NET | {"tables": tables("32/2500/118.88, 84/3000/103.60, above/4000/91.83")}
CI_TOWN = NET | {
    "tables": tables("8/1000/525.64, 30/1440/470.64, above/2850/423.64"),
    "fuel": {"base_price": 87530, "propane_weight": 1, "step": 0.215},
}
OKAYAMA = NET | {"tables": tables("above/4500/0"), "late_price": LATE_PRICE}
KANSAI = {
    "tables": tables("above/1262.33/133.66"),
    "fuel": {"base_price": 64090, "lng_weight": 1, "step": 0.081},
    "discount": {"name": "割引", "rate": {"percent": 3, "rounding": "up", "on": "base_rates"}},
}
COOLING = NET | {"tables": [tables("above/3500/62.77")[0] | {"flow_basic": 1074}]}
SENDAI = {
    "tables": tables("above/1100/200"),
    "fuel": {"base_price": 83790, "lng_weight": 0.9516, "butane_weight": 0.0407, "step": 0.080},
}


def quote(office, edition, usage, end="2026-04-10", **flags):
    case = {"plan": PLAN, "start": "2026-03-11", "end": end, "usage": usage, "format": "json"}
    arguments = (f"--{name}={value}" for name, value in (case | flags).items())
    path = edition_file(office, **edition)
    return json.loads(office.command("quote", *arguments, "--edition", path))


@pytest.mark.parametrize(
    ("edition", "usage", "flags", "charge"),
    [
        (AKISHIMA, 30, {"lng": 93630, "lpg": 93870}, 6732),
        (MIZUSAWA, 20, {"lng": 97330, "subsidy": 5}, 6040),
        (MIZUSAWA_2024, 20, {"lng": 98930, "subsidy": 15}, 5539),
        (TOMAKOMAI, 30, {}, 6672),
        (CI_TOWN, 10, {"propane": 93480}, 6900),
        (OKAYAMA, 30, {}, 4950),
        (KANSAI, 31, {"lng": 53990}, 4963),
        (COOLING, 300, {"flow": 5}, 30471),
    ],
)
def test_published_charges(office, edition, usage, flags, charge):
    assert quote(office, edition, usage, **flags)["charge"] == charge
    assert not TariffEdition.objects.filter(plan=PLAN).exists()


@pytest.mark.parametrize(
    ("edition", "flags", "rates"),
    [
        (AKISHIMA, {"lng": 93630, "lpg": 93870}, "198.75 188.25 187.15 185.75 168.87"),
        (MIZUSAWA, {"lng": 97330, "subsidy": 5}, "227.2841 214.5579 202.1828"),
        (MIZUSAWA, {"lng": 94130, "subsidy": 10}, "219.9821 207.2559 194.8808"),  # each + 26.59
        (MIZUSAWA_2024, {"lng": 98930, "subsidy": 15}, "219.5701 206.8439 194.4688"),
        (CI_TOWN, {"propane": 93480}, "538.32 483.32 436.32"),
        (SENDAI, {"lng": 88550, "butane": 77520, "subsidy": 15}, "188.16"),  # 200 + 3.16 - 15
    ],
)
def test_published_unit_rates(office, edition, flags, rates):
    usages = [table.get("up_to", 999) for table in edition["tables"]]
    quoted = [D(quote(office, edition, usage, **flags)["unit_rate"]) for usage in usages]
    assert quoted == [*map(D, rates.split())]


def test_only_a_late_price_adds_late_charge_to_a_quote(office):
    assert quote(office, OKAYAMA, 30)["late_charge"] == 5098
    assert quote(office, OKAYAMA | {"totalling": "tax_included"}, 30)["late_charge"] == 4635
    assert "late_charge" not in quote(office, TOMAKOMAI, 30)


@pytest.mark.parametrize(
    ("limit", "usage", "discount"),
    [
        ({"months": [4]}, 10, 100),
        ({"months": [12, 1]}, 10, 0),
        ({"tables": ["B"]}, 10, 0),
        ({"tables": ["B"]}, 21, 100),
    ],
)
def test_a_discount_keeps_to_its_months_and_tables(office, limit, usage, discount):
    edition = {"discount": {"name": "割引", "yen": 100} | limit}
    assert quote(office, edition, usage)["discount"] == discount


@pytest.mark.parametrize(
    ("edition", "message"),
    [
        (COOLING, "--flow: .* needs the contracted flow"),
        (CI_TOWN, "no price of propane for 2026-04"),
        (OKAYAMA | {"late_price": {"percent": 3}}, "late_price.early_days: This key is required"),
        ({"invoicing": {"due": "day_0_after_reading"}}, "like day_50_after_reading"),
        ({"discount": {"name": "割引", "yen": 1, "tables": ["Z"]}}, "a table that the plan lacks"),
    ],
)
def test_what_is_missing_is_named(office, edition, message):
    with pytest.raises(CommandError, match=message):
        quote(office, edition, 30)


def test_prices_that_look_like_the_other_kind_draw_a_warning(office):
    assert quote(office, TOMAKOMAI | {"totalling": "tax_excluded"}, 30)["charge"] == 6066
    assert 'write totalling = "net_prices"' in office.messages
    quote(office, NET, 30)  # the example's 880, 1,320 and 3,520
    assert 'write totalling = "tax_included"' in office.messages
    for edition in (AKISHIMA, MIZUSAWA, TOMAKOMAI, KANSAI, OKAYAMA):
        quote(office, edition, 30)
        assert office.messages == ""
    assert not any(map(doubts, shipped_editions()))


def test_the_commented_example_is_published_once_and_bills(office):
    office.command("import_edition", EXAMPLE, "--dry-run")
    assert not TariffEdition.objects.filter(plan=PLAN).exists()
    office.command("import_edition", EXAMPLE)
    office.command("import_edition", EXAMPLE)
    assert "published already" in office.messages

    office.contract(plan=PLAN, start_date="2026-04-11")
    office.read("05-10 1030")
    [invoice] = office.bill("05-10")
    # 57,110 is 27,800 below the base price: 198 - 0.08 x 278 x 1.1 = 173.53. 1,320 + 5,205.9.
    assert (lines(invoice), invoice["due_on"]) == ([("gas", 6525)], "2026-06-29")


def test_an_edition_that_misses_its_quick_table_is_not_published(office):
    table = office.file([{"検針月": "2026-03", "使用量": 30, "ガス料金": "6,672"}])
    wrong = edition_file(office, **TOMAKOMAI | {"totalling": "tax_excluded"})
    with pytest.raises(CommandError, match="Only 0 rows agree"):
        office.command("import_edition", wrong, "--quick-table", table)
    assert "says 6,672 yen, but the edition gives 6,066 yen" in office.messages
    assert not TariffEdition.objects.filter(plan=PLAN).exists()

    office.command("import_edition", edition_file(office, **TOMAKOMAI), "--quick-table", table)
    assert "All 1 rows agree" in office.messages
    assert TariffEdition.objects.filter(plan=PLAN).exists()


def test_a_net_invoice_explains_its_tax_and_its_flow(office):
    publish(office, **COOLING)
    office.contract(plan=PLAN, contracted_flow=5)
    office.read("02-10 1300")
    [invoice] = office.bill("02-10")

    assert (invoice["total"], invoice["tax"]) == (30471, 2770)
    text = office.pdf_text(invoice["number"])
    assert "1,074.00×5m³/h" in text
    assert "27,701" in text


def test_a_month_without_its_propane_price_is_held_until_it_is_imported(office, staff):
    publish(office, **CI_TOWN)
    office.contract(plan=PLAN)
    office.read("02-10 1010")
    assert office.bill("02-10") == []

    month = FuelPrice.objects.get(month="2026-02-01")
    assert link(staff.get("/admin/billing/hold/"), "Enter the fuel price") == change_page(month)
    row = {"month": "2026-02", "lng": month.lng, "lpg": month.lpg, "プロパン": 93480}
    office.command("import_fuel_prices", office.file([row]))
    assert [invoice["total"] for invoice in office.bill("02-11")] == [6900]


def test_the_simulator_asks_for_the_flow_and_shows_the_late_price(office, household):
    publish(office, **COOLING, late_price=LATE_PRICE)
    Company.objects.update(plans_on_sale=[PLAN])
    page = household.get("/plans/simulator/")
    case = {
        "plan": f"{PLAN}:",
        "month": select(page, "[name=month] option")[0].attrs["value"],
        "usage": 300,
    }
    assert "needs the contracted flow" in words(household.get("/plans/simulator/", case))
    page = words(household.get("/plans/simulator/", case | {"flow": 5}))
    assert "30,471 yen" in page
    assert "Late price: 31,385 yen" in page  # 27,701 x 1.03, cut, and its tax
