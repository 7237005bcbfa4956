from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import floor

from hypothesis import given
from hypothesis import strategies as st

from billing.documents.explain import explain
from billing.rules.fuel import Fuel
from billing.rules.invoicing.comparison import Cause, Factors, split_difference
from billing.rules.metering.readings import Circumstances, Dial, Opening, Reading, ReadingKind
from billing.rules.metering.usage import meter_periods
from billing.rules.period import Period, PeriodKind
from billing.rules.pricing import price
from billing.rules.steps import Step
from billing.tariffs.shipped import shipped_editions

OFFERS = [(edition, option) for edition in shipped_editions() for option in ["", *edition.options]]

offers = st.sampled_from(OFFERS)
fuels = st.builds(
    Fuel,
    st.integers(20_000, 200_000),
    st.integers(20_000, 200_000),
    st.sampled_from([Decimal(0), Decimal("7.5"), Decimal(30)]),
)
periods = st.builds(
    lambda start, days, usage, kind: Period(start, start + timedelta(days - 1), usage, kind),
    st.dates(date(2025, 9, 1), date(2028, 12, 31)),
    st.integers(1, 70),
    st.integers(0, 100) | st.integers(0, 3000),
    st.sampled_from(PeriodKind),
)


@given(offers, periods, fuels)
def test_the_charge_follows_from_its_printed_parts(offer, period, fuel):
    edition, option = offer
    result = price(edition, period, fuel, option)
    basic, volumetric = Fraction(result.basic), Fraction(result.unit_rate) * period.usage

    def net(gross):
        return floor(gross * Fraction(10, 11) + Fraction(1, 2))

    if edition.plan.startswith("docomo"):
        expected = (net(basic) + net(volumetric) - net(result.discount)) * 11 // 10
    else:
        expected = floor(basic + volumetric) - result.discount
    assert result.charge == expected >= 0
    assert result.tax == expected // 11


@given(st.lists(st.tuples(offers, periods, fuels), min_size=2, max_size=2))
def test_the_named_causes_account_for_every_yen_between_two_charges(months):
    prices = [price(edition, period, fuel, option) for (edition, option), period, fuel in months]
    before, after = (
        Factors.of(each.edition, month[1].end, each.steps)
        for each, month in zip(prices, months, strict=True)
    )
    parts = split_difference(before, after, prices[1].charge - prices[0].charge)
    assert parts.pop(Cause.REDUCTION) == 0
    assert sum(parts.values()) == prices[1].charge - prices[0].charge


@given(offers, periods, fuels)
def test_the_two_ways_of_totalling_stay_within_two_yen(offer, period, fuel):
    one, other = (
        price(offer[0].model_copy(update={"totalling": way}), period, fuel, offer[1]).charge
        for way in ("tax_included", "tax_excluded")
    )
    assert abs(one - other) <= 2


@given(offers, periods, fuels, st.integers(0, 50_000))
def test_dearer_fuel_never_lowers_the_unit_rate(offer, period, fuel, rise):
    dearer = replace(fuel, lng=fuel.lng + rise)
    assert price(offer[0], period, dearer).unit_rate >= price(offer[0], period, fuel).unit_rate


@given(offers, periods, fuels)
def test_an_option_never_raises_the_charge(offer, period, fuel):
    assert price(offer[0], period, fuel, offer[1]).charge <= price(offer[0], period, fuel).charge


@given(offers, periods, fuels)
def test_steps_survive_storage_and_can_all_be_explained(offer, period, fuel):
    result = price(offer[0], period, fuel, offer[1])
    stored = [Step.from_json(step.as_json()) for step in result.steps]
    totals = [step for step in explain(stored) if step.is_total]
    assert totals[-1].result == f"{result.charge:,} yen"
    assert all(step.article for step in stored if step.rule != "subsidised_rate")


@given(st.integers(0, 9999), st.lists(st.tuples(st.integers(0, 80), st.booleans()), max_size=11))
def test_however_often_nobody_is_home_all_gas_is_billed_once(dial, months):
    months = [*months, (10, False)]
    opened_on = date(2026, 1, 10)
    opening = Opening(date(2026, 1, 11), {"": Dial(dial, 4, opened_on)})
    readings = []
    for count, (usage, absent) in enumerate(months, start=1):
        dial = (dial + usage) % 10_000
        kind = ReadingKind.ABSENT if absent else ReadingKind.REGULAR
        readings.append(Reading(opened_on + timedelta(30 * count), kind, None if absent else dial))

    found = meter_periods(opening, readings, Circumstances(), date.max).periods

    assert sum(period.usage for period in found) == sum(usage for usage, _absent in months)
    assert all(period.usage >= 0 for period in found)
    assert all((later.start - earlier.end).days == 1 for earlier, later in pairwise(found))
