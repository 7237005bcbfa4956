import pytest
from django.core.management import CommandError

from billing.models import PointAward, PointBatch
from tests.clerk import reread, task, words
from tests.office import DOCOMO, supply_point

MEMBER = "0012-3456-7890"
TOP_RATE = {
    "会員番号": MEMBER,
    "でんきプラン": "ドコモでんき Green",
    "でんき会員番号": MEMBER,
    "dカード種別": "dカード GOLD",
    "dカード会員番号": MEMBER,
    "dカード払い": "はい",
}


def facts(office, day, values, place=1):
    row = {"supply_point": supply_point(place), "date": day} | values
    office.command("import_point_facts", office.file([row]))


def granted(office, day):
    return [
        (row["club_number"], row["points"]) for row in office.rows("export_points", "--date", day)
    ]


def test_points_are_on_gas_alone_and_are_exported_once(office, household, travel):
    office.first_bill(DOCOMO)  # 5,442 with its fees
    office.first_bill(DOCOMO, place=2)
    office.first_bill(place=3)
    facts(office, "2026-01-01", TOP_RATE)
    facts(office, "2026-01-01", TOP_RATE, place=3)
    travel("04-10")
    assert "1% 45 Expected" in words(household.get("/my/points/"))
    assert (granted(office, "2026-04-25"), granted(office, "2026-04-26")) == (
        [("001234567890", "45")],
        [],
    )
    assert "45 points so far" in words(household.get("/my/points/"))


def test_the_daily_run_awards_at_the_end_of_the_month_and_makes_up_for_missing_it(office):
    office.first_bill(DOCOMO, "card")
    facts(office, "2026-01-01", TOP_RATE)
    facts(office, "2026-05-01", {"club_number": ""})
    office.command("run_daily", "--date", "2026-04-29")
    assert not PointAward.objects.exists()
    office.command("run_daily", "--date", "2026-05-03")
    assert granted(office, "2026-05-04") == [("001234567890", "45")]


def test_a_correction_reverses_points_at_the_rate_that_they_were_given(office, staff, travel):
    office.first_bill(DOCOMO, "card")
    facts(office, "2026-01-01", TOP_RATE)
    facts(office, "2026-05-01", {"club_number": MEMBER})
    granted(office, "2026-04-25")
    travel("06-10")
    reread(staff, 1050)
    reread(staff, 1010)  # 2,212 yen is 2,011 net: 20 points
    task(staff, PointBatch, "Make a file")
    download = staff.get(
        f"/admin/billing/pointbatch/{PointBatch.objects.latest('pk').pk}/download/"
    )
    assert download.getvalue().decode().splitlines()[1].endswith(",1.00,-25")


def test_facts_are_only_added(office):
    office.contract(plan=DOCOMO)
    facts(office, "2026-01-01", TOP_RATE)
    facts(office, "2026-01-01", TOP_RATE)
    assert "0 added, 1 unchanged" in office.messages
    for changes, place, cause in (
        ({"dカード払い": "いいえ"}, 1, "conflicts"),
        ({}, 2, "No contract"),
    ):
        with pytest.raises(CommandError):
            facts(office, "2026-01-01", TOP_RATE | changes, place)
        assert cause in office.messages
