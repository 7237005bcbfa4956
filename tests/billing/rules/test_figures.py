"""Figures that no gas tariff could have, and figures that look like slips."""

import pytest
from django.core.management import CommandError

from billing.models import Approval, EditionDraft, TariffEdition
from billing.office.revisions.files import EXAMPLE, as_toml
from billing.office.revisions.questions import questions
from billing.rules.catalogue import parse_edition
from billing.rules.edition import Edition
from billing.rules.errors import TariffError
from billing.rules.figures import bounds_of
from billing.tariffs.pricebook import PriceBook
from billing.tariffs.shipped import shipped_editions
from tests.billing.rules import test_other_companies as market
from tests.clerk import change_page, select, signed_in, submit, task, words
from tests.editions import PLAN, edition_file

TOKYO = "tokyogas-tokyo-general"
ASKED = "Correct the file, or add"


def example(office, old, new):
    assert old in EXAMPLE.read_text()
    path = office.folder / "ours.toml"
    path.write_text(EXAMPLE.read_text().replace(old, new))
    return path


def tenfold(office):
    [edition] = [each for each in shipped_editions() if each.plan == TOKYO]
    text = as_toml(edition).replace("starts_on = 2019-10-01", "starts_on = 2026-12-10")
    path = office.folder / "tenfold.toml"
    path.write_text(text.replace("basic = 1056.0", "basic = 10560.0"))
    return path


def numeric_keys(schema, definitions, place=()):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    if schema.get("type") in ("integer", "number"):
        yield place
    for name, each in schema.get("properties", {}).items():
        yield from numeric_keys(each, definitions, (*place, name))
    for each in schema.get("patternProperties", {}).values():
        yield from numeric_keys(each, definitions, (*place, "any-name"))
    items = [schema["items"]] if "items" in schema else []
    for each in (*schema.get("anyOf", ()), *schema.get("prefixItems", ()), *items):
        yield from numeric_keys(each, definitions, place)


def test_every_numeric_key_has_bounds():
    schema = Edition.model_json_schema()
    keys = {*numeric_keys(schema, schema["$defs"])}
    assert ("options", "any-name", "winter_rate", "cap") in keys
    assert [key for key in keys if not bounds_of(key)] == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lng_weight = 0.95", "lng_weight = 95", "fuel.lng_weight: It must be at most 2"),
        ("lng_weight = 0.95", 'lng_weight = "95"', "fuel.lng_weight: It must be at most 2"),
        ("step = 0.080", "step = 1e99999", "fuel.step: It must be at most 2"),
        ("step = 0.080", "step = 1e" + "9" * 30, "fuel.step: It must be at most 2"),
        ("step = 0.080", "step = 1e-99999", "fuel.step: Give at most 20 decimals"),
        ("step = 0.080", "step = nan", "fuel.step: "),
        ("basic = 880.00", "basic = 1e40", "tables[1].basic: It must be at most"),
        ("long_from_days = 36", "long_from_days = 3", "long_from_days: It must be at least 28"),
        ("outage_from_days = 2", "outage_from_days = -2", "outage_from_days: It must be at least"),
        ("[heat]", "[deposits]\nyears = 9000\n[heat]", "deposits.years: It must be at most 50"),
        ('"card",', '"card",' * 70, "invoicing.methods: Give at most 60 items"),
        ("85000", "9" * 5000, "line 28: a key or figure is too long"),
        ("step = 0.080", "a." * 20_000 + "a = 1", "line 33: a key or figure is too long"),
        ("step = 0.080", '"a".' * 20_000 + "a = 1", "line 33: a key or figure is too long"),
        ("step = 0.080", "step = " + "[\n" * 20_000, "line 41: a key or figure is too long"),
        ("step = 0.080", "step = " + "{a=" * 20_000, "line 33: a key or figure is too long"),
        ("step = 0.080", 'step = "' + '\\"' * 40_000, "not a valid tariff edition"),
    ],
    ids=lambda text: text[:30],
)
def test_the_impossible_is_refused_by_its_key_or_line(office, old, new, message):
    with pytest.raises(CommandError) as refusal:
        office.command("import_edition", example(office, old, new))
    assert message in str(refusal.value)
    assert ASKED not in str(refusal.value)


def test_text_and_comments_may_be_long_and_hold_anything():
    text = "a." * 200 + "[{" * 20
    source = EXAMPLE.read_text().replace('"一般料金"', f'"""{text}\n\\""""  # \'{text}')
    assert parse_edition("ours.toml", source, {}).name == f'{text}\n"'
    with pytest.raises(TariffError, match="longer than 100,000 characters"):
        parse_edition("ours.toml", source + "#" * 100_000, {})


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("lng_weight = 0.95", "lng_weight = 0.095", "fuel.lng_weight"),
        ("lpg_weight = 0.05", "lpg_weight = 0.5", "fuel.lng_weight"),
        ("step = 0.080", "step = 0.80", "fuel.step"),
        ("85000", "8500", "fuel.base_price"),
        ("85000", "0", "fuel.base_price"),
        ("basic = 880.00", "basic = 8800.00", "tables[1].basic"),
        ("basic = 1320.00", "basic = 13200.00", "tables[1]"),
        ("unit_rate = 187.00", "unit_rate = 18.70", "tables[3].unit_rate"),
        ("percent = 10", "percent = 1", "tax[1].percent"),
        ("\npercent = 3\n", "\npercent = 30\n", "late_price.percent"),
        ("day_50", "day_500", "invoicing.due"),
    ],
)
def test_a_likely_slip_is_questioned_by_its_key(office, old, new, key):
    with pytest.raises(CommandError, match=ASKED) as refusal:
        office.command("import_edition", example(office, old, new))
    assert f"ours.toml: {key}: " in str(refusal.value)
    assert not TariffEdition.objects.filter(plan=PLAN).exists()


def test_a_yearly_rate_of_interest_by_the_day_is_questioned(office):
    interest = {"percent": 14.5, "per": "day", "until": "day_of_payment", "grace_days": 10}
    with pytest.raises(CommandError, match=r"late_interest\.percent: It is 14\.5"):
        office.command("import_edition", edition_file(office, late_interest=interest))


def test_real_tariffs_draw_no_question(office):
    for own in (market.AKISHIMA, market.MIZUSAWA, market.TOMAKOMAI, market.CI_TOWN, market.KANSAI):
        office.command("import_edition", edition_file(office, **own), "--dry-run")
    for own in (market.OKAYAMA, market.COOLING, market.SENDAI):
        office.command("import_edition", edition_file(office, **own), "--dry-run")
    as_new_plans = (
        each.model_copy(update={"plan": PLAN, "eligibility": type(each.eligibility)()})
        for each in shipped_editions()
    )
    assert [found for each in as_new_plans if (found := questions(each))] == []


def test_the_command_publishes_once_every_question_is_answered(office):
    path = tenfold(office)
    with pytest.raises(CommandError, match=r"is 10,560\.00, but was 1,056\.00") as refusal:
        office.command("import_edition", path, "--confirm", "tables[1]", "--confirm", "tables[2]")
    assert str(refusal.value).endswith("add: --confirm 'tables[2].basic'")
    assert not EditionDraft.objects.exists()

    keys = ("tables[1]", "tables[2]", "tables[2].basic")
    office.command("import_edition", path, *(f"--confirm={key}" for key in keys))
    path.write_text(path.read_text().replace("2026-12-10", "2027-04-01"))
    office.command("import_edition", path)  # what has been answered is not asked again
    assert TariffEdition.objects.filter(plan=TOKYO).count() == 3


def test_the_admin_publishes_once_every_question_is_ticked_and_approved(office):
    first, second = (signed_in(f"{name}@example.com", "pricing") for name in "ab")
    with tenfold(office).open("rb") as file:
        said = words(task(first, TariffEdition, "Upload an edition", file=file))
    assert "Check these against your terms first" in said
    assert "is valid" not in said
    draft = EditionDraft.objects.get()
    assert "tables[2].basic: It is 10,560.00" in words(first.get(change_page(draft)))
    page = task(first, draft, "Publish it", reason="Revision", right=["tables[2].basic"])
    assert "Check each against your terms" in words(page)
    assert not Approval.objects.exists()

    submit(first, page, right=[box.attrs["value"] for box in select(page, "[name=right]")])
    assert "with unusual figures at tables[2].basic" in str(Approval.objects.get())
    task(second, Approval.objects.get(), "Approve it", reason="Read the terms")
    assert TariffEdition.objects.filter(plan=TOKYO).count() == 2


def test_a_stored_edition_opens_whatever_its_figures(office):
    content = parse_edition("ours.toml", EXAMPLE.read_text(), {}).model_dump(mode="json")
    content["fuel"]["lng_weight"] = "95"
    TariffEdition.objects.create(plan=PLAN, starts_on=content["starts_on"], content=content)
    assert PriceBook().catalogue.editions(PLAN)[0].fuel.lng_weight == 95
