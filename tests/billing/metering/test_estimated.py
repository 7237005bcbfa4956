"""Dials that the network operator has estimated. Model-labelled: 30 m³ is 4,969 yen."""

from billing.models import Reading
from tests.office import lines, periods


def test_an_estimated_dial_is_billed_as_an_estimate_and_the_next_reading_settles_it(office):
    office.contract()
    office.read("02-10 1030 estimated, 03-10 1055 推定, 04-10 1090")
    bills = office.bill("02-10", "03-10", "04-10")

    assert [usage for _start, _end, usage, _yen in periods(bills)] == [30, 25, 35]
    assert [bill["lines"][0]["estimated"] for bill in bills] == [True, True, False]
    assert "推定指針(2/10)1,030" in office.pdf_text(bills[0]["number"])
    assert office.pending_corrections() == 0


def test_an_estimate_that_proves_too_high_is_halved_like_one_of_ours(office):
    office.contract()
    office.read("02-10 1050 estimated, 03-10 1042")
    _first, second = office.bill("02-10", "03-10")
    # 21 m³ each: 1,056 + 130.46 x 21 = 3,795, where 50 m³ was 7,579.
    assert lines(second) == [("adjustment", 3795 - 7579), ("gas", 3795)]


def test_an_estimate_without_a_dial_is_an_absence_and_a_wild_one_is_held(office):
    office.contract()
    office.read("02-10 - 推定, 03-10 9000 estimated")
    assert [*Reading.objects.order_by("day").values_list("kind", flat=True)] == [
        "absent",
        "estimated",
    ]
    office.bill("03-10")
    assert office.holds() == [("unusual_usage", "03-10")]
