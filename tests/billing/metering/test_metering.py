"""From a readings file to invoices. Each contract starts on 11 January at 1000, by a switch."""

from decimal import Decimal

import pytest

from billing.models import Company, HeatValue
from tests.office import lines, periods

MOVE_IN = {"start_kind": "move_in", "start_date": "2026-01-27"}
FEBRUARY = ("01-11", "02-10", 30, 4969)

SCENARIOS = {
    # 15 days: 759 x 15/30 + 145.31 x 10
    "move-in": (MOVE_IN, "02-10 1010", [("01-27", "02-10", 10, 1832)]),
    "a switch-in of 27 days is a month": ({}, "02-06 1010", [("01-11", "02-06", 10, 2212)]),
    # 759 x 27/30 + 1,453.10
    "a move-out of 27 days is not": ({}, "02-06 1010 move_out", [("01-11", "02-06", 10, 2136)]),
    "switch-out": ({}, "02-06 1010 switch_out", [("01-11", "02-06", 10, 2212)]),
    "move-out on a reading day": (
        {},
        "02-06 1010, 02-06 1010 move_out",
        [("01-11", "02-06", 10, 2136)],
    ),
    "which Ci treats as regular": (
        {"plan": "ci-tokyo-general"},
        "02-06 1010, 02-06 1010 move_out",
        [("01-11", "02-06", 10, 2212)],
    ),
    "in and out on one day": (MOVE_IN, "01-27 1000 move_out", [("01-27", "01-27", 0, 25)]),
    "a stop of 4 days is ignored": (
        {},
        "01-20 1010 stop, 01-24 1010 resume, 02-10 1030",
        [FEBRUARY],
    ),
    # 10 days at 30 m³ a month: 352 + 1,304.60. 17 days at 35 m³ a month: 598.40 + 2,609.20
    "a stop of 5 days counts": (
        {},
        "01-20 1010 stop, 01-25 1010 resume, 02-10 1030",
        [("01-11", "01-20", 10, 1656), ("01-25", "02-10", 20, 3207)],
    ),
    "nothing is charged while stopped": (
        {},
        "01-20 1010 stop, 02-10 1010, 02-24 1010 resume, 03-10 1020",
        [("01-11", "01-20", 10, 1656), ("02-24", "03-10", 10, 1832)],
    ),
    # 10, 12 and 13 February are three working days; the 11th is a holiday. 37 days: 1,302.40
    "a reading 3 working days before the end is dropped": (
        {},
        "02-10 1030, 02-16 1035 move_out",
        [("01-11", "02-16", 35, 5868)],
    ),
    # 7 days at 21.4 m³ a month: 246.40 + 652.30
    "one 4 working days before it stands": (
        {},
        "02-10 1030, 02-17 1035 move_out",
        [FEBRUARY, ("02-11", "02-17", 5, 898)],
    ),
    # 35 days
    "a reading skipped 4 working days after a move-in": (
        MOVE_IN,
        "02-02 -, 03-02 1030",
        [("01-27", "03-02", 30, 4969)],
    ),
    # 8 days at 0 m³: 202.40
    "after 5 it is an absence": (
        MOVE_IN,
        "02-03 -, 03-02 1030",
        [("01-27", "02-03", 0, 202), ("02-04", "03-02", 30, 4969)],
    ),
    "a short stop across a reading day": (
        {},
        "02-09 1030 stop, 02-10 1030, 02-12 1030 resume, "
        "02-15 1035 meter_out, 02-15 0 meter_in, 03-10 5",
        [FEBRUARY, ("02-11", "03-10", 10, 2212)],
    ),
    "a short stop from a reading day": (
        {},
        "02-06 1010, 02-06 1010 stop, 02-08 1010 resume, 03-10 1020",
        [("01-11", "02-06", 10, 2212), ("02-07", "03-10", 10, 2212)],
    ),
    "a meter taken away at the move-out": (
        {},
        "02-06 1010 meter_out, 02-06 1010 move_out",
        [("01-11", "02-06", 10, 2136)],
    ),
    "meter exchange": ({}, "01-25 1012 meter_out, 01-25 3 meter_in, 02-10 21", [FEBRUARY]),
    "exchange after the day's reading": (
        {},
        "02-10 1030, 02-10 1030 meter_out, 02-10 0 meter_in, 03-10 10",
        [FEBRUARY, ("02-11", "03-10", 10, 2212)],
    ),
    "exchange before the day's reading": (
        {},
        "02-10 1030 meter_out, 02-10 0 meter_in, 02-10 0, 03-10 10",
        [FEBRUARY, ("02-11", "03-10", 10, 2212)],
    ),
    "dial rollover": ({"start_reading": 9990}, "02-10 20", [FEBRUARY]),
    "rollover of five digits": (
        {"start_reading": 99990, "meter_digits": 5},
        "02-10 20",
        [FEBRUARY],
    ),
    "summed meters pay one basic charge": (
        {},
        "01-10 500 meter_in annex, 02-10 1018, 02-10 512 regular annex",
        [FEBRUARY],
    ),
    "a fraction is cut": ({}, "02-10 1030.9", [FEBRUARY]),
    "absent in a first period": (
        {},
        "02-10 -, 03-10 1050",
        [("01-11", "02-10", 0, 759), ("02-11", "03-10", 50, 7579)],
    ),
    "absent twice, then the true-up": (
        {},
        "02-10 1030, 03-10 -, 04-10 -, 05-10 1100",
        [
            FEBRUARY,
            ("02-11", "03-10", 30, 4969),
            ("03-11", "04-10", 30, 4969),
            ("04-11", "05-10", 10, 2212),
        ],
    ),
    "a true-up of exactly nothing": (
        {},
        "02-10 1030, 03-10 -, 04-10 1060",
        [FEBRUARY, ("02-11", "03-10", 30, 4969), ("03-11", "04-10", 0, 759)],
    ),
    "an exchange during an absence": (
        {},
        "02-10 1030, 03-10 -, 03-20 1065 meter_out, 03-20 0 meter_in, 04-10 5",
        [FEBRUARY, ("02-11", "03-10", 30, 4969), ("03-11", "04-10", 10, 2212)],
    ),
}


@pytest.mark.parametrize(("contract", "readings", "expected"), SCENARIOS.values(), ids=SCENARIOS)
def test_scenario_billed_at_the_end(office, contract, readings, expected):
    office.contract(**contract)
    office.read(readings)
    assert periods(office.bill("05-10")) == expected
    assert {reason for reason, _day in office.holds()} <= {"overdue_reading"}


STEPWISE = {name: case for name, case in SCENARIOS.items() if "before the end" not in name}


@pytest.mark.parametrize(("contract", "readings", "expected"), STEPWISE.values(), ids=STEPWISE)
def test_scenario_billed_as_it_happens(office, contract, readings, expected):
    office.contract(**contract)
    office.read(readings)
    days = sorted({entry.split()[0] for entry in readings.split(",")})
    assert periods(office.bill(*days, "05-10")) == expected
    assert office.pending_corrections() == 0


def test_a_reading_near_the_end_stands_once_invoiced(office):
    office.contract()
    office.read("02-10 1030")
    office.bill("02-10")
    office.read("02-13 1031 move_out")
    assert periods(office.bill("02-13")) == [("02-11", "02-13", 1, 221)]  # 75.90 + 145.31


def test_halving_settles_the_estimate_on_the_next_invoice(office):
    office.contract()
    office.read("02-10 1030, 03-10 -, 04-10 1055, 05-10 1065")
    _february, march, april, may = office.bill("02-10", "03-10", "04-10", "05-10")
    assert march["lines"][0]["estimated"]
    # 25 m³ in two periods: 12 (2,502 yen, invoiced as 4,969) and 13.
    assert lines(april) == [("adjustment", 2502 - 4969), ("gas", 2648)]
    assert (april["total"], april["tax"], lines(may)) == (181, 16, [("gas", 2212)])
    assert "ご使用量（推定）30㎥" in office.pdf_text(2)
    assert "30㎥4,969円→12㎥（推定）2,502円" in office.pdf_text(3)


def test_several_estimates_share_what_was_used_and_the_excess_becomes_credit(office):
    office.contract()
    office.read("02-10 1030, 03-10 -, 04-10 -, 05-10 1056")
    office.bill("02-10", "03-10", "04-10")
    office.pay("03-01", 3 * 4969)
    [may] = office.bill("05-10")
    # 26 m³ as 8, 9 and 9.
    assert lines(may) == [("adjustment", 1921 - 4969), ("adjustment", 2066 - 4969), ("gas", 2066)]
    assert office.pending_corrections() == 0
    office.read("06-10 1086")
    assert office.bill("06-10")[0]["balance"] == 4969 - 3885


def test_a_halving_is_undone_when_a_move_out_cancels_its_reading(office):
    office.contract(plan="docomo-tokyo-general", start_date="2026-01-28")
    office.read("02-27 1100, 03-30 -, 04-30 1195")
    assert [period[2] for period in periods(office.bill("04-01", "05-01"))] == [100, 47]
    office.read("05-07 1210 move_out")
    assert office.pending_corrections() == 0
    [final] = office.bill("06-01", "07-01")
    assert [(line["kind"], line["usage"]) for line in final["lines"]] == [
        ("adjustment", 100),
        ("gas", 10),
    ]


def test_a_settlement_is_never_carried_over(office):
    office.contract(payment_method="slip")
    office.read("02-10 1030, 03-10 -, 04-10 1055")
    assert office.bill("02-10", "03-10", "04-10")[-1]["total"] == 181


def test_a_small_bill_does_not_wait_out_a_stop(office):
    office.contract(payment_method="slip")
    office.read("02-10 1005 stop")
    assert office.bill("02-14") == []
    assert office.bill("02-15")[0]["total"] == 1485


def test_an_exchange_may_be_reported_after_its_period_was_estimated(office):
    office.contract()
    office.read("02-10 1030, 03-10 -")
    office.bill("03-10")
    office.read("03-01 1050 meter_out, 03-01 0 meter_in, 04-10 20")
    assert periods(office.bill("04-10")) == [("03-11", "04-10", 10, 2212)]


def test_an_estimate_halved_before_it_is_invoiced_needs_no_settlement(office):
    office.contract(plan="docomo-tokyo-general")
    office.read("02-10 1030, 03-10 -, 04-10 1050")
    invoices = office.bill("04-01", "05-01", "06-01")
    assert [lines(invoice) for invoice in invoices] == [
        [("gas", yen)] for yen in (4969, 2212, 2212)
    ]


@pytest.mark.parametrize(
    ("readings", "ruling", "expected"),
    [
        ("02-19 1030", {}, [(30, 5321)]),  # 40 days: 1,408 + 3,913.80
        ("02-19 1030", {"delayed_by_company": True}, [(30, 4969)]),
        ("02-19 1030", {"waived": True}, [(30, 0)]),
        ("01-30 - meter_out, 01-30 0 meter_in, 02-19 9", {"agreed_usage": 30}, [(30, 5321)]),
        # A known absence. 40 days: 1,012 + 145.31 x 4, then the other 26 m³.
        ("02-19 -, 03-19 1030", {"agreed_usage": 4}, [(4, 1593), (26, 4447)]),
    ],
)
def test_rulings(office, readings, ruling, expected):
    contract = office.contract()
    office.read(readings)
    contract.rulings.create(period_end="2026-02-19", **ruling)
    invoices = office.bill("03-19")
    assert [period[2:] for period in periods(invoices)] == expected
    assert f"{expected[0][1]:,}円" in office.pdf_text(1)


def test_a_waived_bill_carries_no_fees(office):
    contract = office.contract(plan="docomo-tokyo-general", payment_method="slip")
    office.read("02-10 1030")
    contract.rulings.create(period_end="2026-02-10", waived=True)
    assert lines(office.bill("04-01")[0]) == [("gas", 0)]


@pytest.mark.parametrize(
    ("lost", "back", "charges"),
    [
        ("01-20", "01-21", [2212, 2212]),
        ("01-20", "01-23", [2136, 2212]),  # 759 x 27/30
        ("02-09", "02-12", [2186, 2161]),  # one day in the first period and two in the second
    ],
)
def test_outages(office, lost, back, charges):
    contract = office.contract()
    contract.outages.create(stopped_on=f"2026-{lost}", restored_on=f"2026-{back}")
    office.read("02-10 1010, 03-10 1020")
    assert [invoice["total"] for invoice in office.bill("03-10")] == charges


@pytest.mark.parametrize(
    ("dial", "totals", "holds"), [(1000, [0], []), (1003, [], [("period", "02-10")])]
)
def test_an_outage_of_the_whole_period(office, dial, totals, holds):
    office.contract().outages.create(stopped_on="2026-01-10")
    office.read(f"02-10 {dial}")
    assert [invoice["total"] for invoice in office.bill("02-10")] == totals
    assert office.holds() == holds


def test_high_pressure_supply(office):
    contract = office.contract()
    contract.pressure_kpa = Decimal(15)
    contract.save()
    office.read("02-10 1100")
    # 100 x 116.325 / 102.306 = 113.7. 1,232 + 128.26 x 113
    assert periods(office.bill("02-10")) == [("01-11", "02-10", 113, 15725)]
    assert "圧力による補正15" in office.pdf_text(1)


@pytest.mark.parametrize(("area", "total"), [("tokyo", 4882), ("gunma", 4969)])
def test_low_heat_value_applies_in_its_own_area(office, area, total):
    HeatValue.objects.create(area=area, month="2026-02-01", megajoules=44)
    office.contract()
    office.read("02-10 1030")
    assert office.bill("02-10")[0]["total"] == total


@pytest.mark.parametrize(
    ("readings", "hold", "words"),
    [
        ("03-10 1029", ("reading", "03-10"), "lower than the one before, 1030"),
        ("03-10 10030", ("reading", "03-10"), "does not fit a dial of 4 digits"),
        ("03-10 1330", ("unusual_usage", "03-10"), "gives 300 m³"),
        ("02-20 1040 meter_out, 03-10 5", ("reading", "03-10"), "no meter_in"),
        ("02-20 0 meter_in, 03-10 5", ("reading", "02-20"), "no meter_out"),
        ("02-20 - meter_out, 02-20 0 meter_in, 03-10 5", ("reading", "03-10"), "agreed usage"),
        ("02-20 1040 resume", ("reading", "02-20"), "not stopped"),
        ("02-20 0 meter_in annex, 03-10 1060", ("reading", "03-10"), "'annex' was not"),
    ],
)
def test_what_is_held_does_not_stop_the_periods_before_it(office, readings, hold, words):
    office.contract()
    office.read(f"02-10 1030, {readings}")
    assert periods(office.bill("03-10")) == [FEBRUARY]
    assert office.holds() == [hold]
    assert words in office.messages


@pytest.mark.parametrize(("opening", "is_billed"), [(9001, True), (9000, False)])
def test_a_rollover_must_be_under_a_tenth_of_the_dial(office, opening, is_billed):
    office.contract(start_reading=opening)
    office.read("02-10 0")
    assert bool(office.bill("02-10")) is is_billed


@pytest.mark.parametrize(
    "readings",
    [
        "02-10 1900",  # a first period
        "02-10 1012, 03-10 1042, 04-10 1132, 05-10 1332",  # a steep rise, as into winter
        "01-13 1001, 02-10 1165",  # after a few days that say nothing
        "02-10 -, 03-10 1400",  # nothing but an estimate to compare with
        "02-10 1100, 03-10 1101, 04-10 1500",  # after a month away
    ],
)
def test_what_is_not_unusual(office, readings):
    office.contract()
    office.read(readings)
    assert len(office.bill("05-10")) == len(readings.split(","))


@pytest.mark.parametrize(("monthly", "holds"), [(600, [("unusual_usage", "05-10")]), (60, [])])
def test_a_month_of_almost_nothing_is_unusual_only_for_a_large_customer(office, monthly, holds):
    office.contract(start_reading=0)
    office.read(
        f"02-10 {monthly}, 03-10 {2 * monthly}, 04-10 {3 * monthly}, 05-10 {3 * monthly + 2}"
    )
    office.bill("05-10")
    assert office.holds() == holds


def test_the_limit_for_unusual_usage_is_a_setting(office):
    Company.objects.update(unusual_usage_times=2, unusual_usage_floor=50)
    office.contract()
    office.read("02-10 1030, 03-10 1100")
    office.bill("03-10")
    assert office.holds() == [("unusual_usage", "03-10")]


def test_a_reading_is_overdue_after_forty_days_until_it_comes(office):
    office.contract()
    office.bill("02-19")
    assert office.holds() == []
    office.bill("02-20")
    assert office.holds() == [("overdue_reading", "02-10")]
    office.read("02-10 1030")
    assert periods(office.bill("02-21")) == [FEBRUARY]
    assert office.holds() == []


@pytest.mark.parametrize("last", ["02-10 1030 move_out", "02-10 1030 stop"])
def test_no_reading_is_expected_after_an_end_or_during_a_stop(office, last):
    office.contract(plan="docomo-tokyo-general")
    office.read(last)
    office.bill("03-31", "04-01", "09-01")
    assert office.holds() == []


def test_an_overdue_reading_closes_when_the_last_invoiced_one_turns_out_final(office):
    office.contract()
    office.read("02-10 1030")
    office.bill("02-10", "04-01")
    assert office.holds() == [("overdue_reading", "03-10")]
    office.read("02-10 1030 switch_out")
    office.bill("04-02")
    assert office.holds() == []
