from datetime import date, datetime
from decimal import Decimal

import pytest

from billing.contracts.columns import SUPPLY_POINT, dial
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError

yen = cells.whole(0, 10**6)


@pytest.mark.parametrize(
    "cell",
    [
        "2026-02-10", "2026/2/10", "2026.02.10", "20260210", 20260210, "2026年2月10日",
        "２０２６／２／１０", "令和8年2月10日", "令和８年２月１０日（火）", "R8.2.10",
        "r08/02/10", "㋿8年2月10日", "10-Feb-2026", "R080210", "2026年2月10日 9時30分",
        "2026/2/10 0:00", "2026-02-10T09:30:00+09:00", 46063, "46063",
        datetime.fromisoformat("2026-02-10 09:30"),
    ],
)  # fmt: skip
def test_ways_to_write_a_day(cell):
    assert dates.day(cell) == date(2026, 2, 10)


@pytest.mark.parametrize(
    ("parse", "cell", "value"),
    [
        (dates.day, "令和元年10月1日", date(2019, 10, 1)),
        (dates.day, "平成31年4月30日", date(2019, 4, 30)),
        (dates.day, "平成31年5月7日", date(2019, 5, 7)),
        (dates.day, "H32.4.1", date(2020, 4, 1)),
        (dates.day, "H320401", date(2020, 4, 1)),
        (dates.month, "平成32年4月", date(2020, 4, 1)),
        *[
            (dates.month, cell, date(2026, 3, 1))
            for cell in ("2026-03", "2026/3", 202603, "2026年3月分", "R8.3", "Mar-26", "2026/3/1")
        ],
        *[
            (yen, cell, 83930)
            for cell in ("83,930", "８３，９３０円", "¥83,930", "83930円/t", 83930.0)
        ],
        *[
            (dial, cell, 1142)
            for cell in ("1142.9", "1,142㎥", "01142", "1142 m³", 1141.9999999999998)
        ],
        (cells.number(0, 100, places=2), "7.5円/㎥", Decimal("7.50")),
        *[
            (SUPPLY_POINT.parse, cell, "00100000000000001")
            for cell in ("001-0000-0000-0000-01", "００１ー00000000000001", '="00100000000000001"')
        ],
        (cells.proper_name(20), "\u200b\ufa19田\u3000 一郎 ", "\ufa19田 一郎"),
        (cells.proper_name(20), "カ\u3099ス商店", "ガス商店"),
        (cells.kana(20), "ﾀﾞｲｽｹ はなこ", "ダイスケ ハナコ"),
        (cells.email, "Ｈanako@Example.com", "hanako@example.com"),
        (cells.code, "10,000,000,001", "10000000001"),
        (cells.code, "10000000001.0", "10000000001"),
        (cells.yes_or_no, "希望しない", False),
    ],
)
def test_what_is_understood(parse, cell, value):
    assert parse(cell) == value


@pytest.mark.parametrize(
    ("parse", "cell", "cause"),
    [
        (dates.day, "02/03/26", "ambiguous"),
        (dates.day, "10/02/2026", "ambiguous"),
        (dates.day, "2月10日", "not a date"),
        (dates.day, "2026-02-10T20:00:00Z", "not a date"),
        (dates.day, "2026-02-30", "no such date"),
        (dates.day, "令和元年4月30日", "no such date"),
        (dates.day, "2062-02-10", "between the years"),
        (dates.month, 2026.1, "ambiguous"),
        (dates.month, "2026-03-26", "not a month"),
        (yen, "1,23", "not a number"),
        (yen, "NaN", "not a number"),
        (yen, "12.5", "decimal places"),
        (yen, "-1", "not between"),
        (yen, "1.00E+14", "digits were lost"),
        (SUPPLY_POINT.parse, 100000000000001, "digits were lost"),
        (cells.digits(4), "12345", "not a code of 4 digits"),
        (cells.text(20), "#N/A", "spreadsheet error"),
        (cells.text(20), "a\x00b", "control character"),
        (cells.text(2), "abc", "longer than 2"),
    ],
)
@pytest.mark.django_db  # the company may number its own supply points
def test_what_is_refused(parse, cell, cause):
    with pytest.raises(CellError, match=cause):
        parse(cell)
