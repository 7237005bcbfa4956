"""Downloads that overlap, and downloads that only seem to. The people are invented."""

import pytest

from billing.collecting.transfers import recalls
from tests.bank import download, load, zengin
from tests.billing.collecting.test_statement_lines import (
    AOKI,
    ISHII,
    NO_BALANCE,
    A,
    B,
    billed,  # noqa: F401
    doubts,
    owed,
)

ROWS = {"a": (4969, f"{A} {AOKI}"), "b": (4969, f"{B} {ISHII}")}
ROWS |= {name: (yen, f"{A} {AOKI}") for yen, name in enumerate("xyz", start=1)}


def as_csv(rows):
    lines = (f"2026/03/02,{ROWS[each][1]},{ROWS[each][0]}" for each in rows)
    return download(*lines, headings=NO_BALANCE)


def as_notices(rows):
    return zengin("01", *((2, *ROWS[each]) for each in rows))


@pytest.mark.parametrize("write", [as_csv, as_notices])
@pytest.mark.parametrize(
    ("first", "second", "asked"),
    [
        ("axyb", "azb", 2),  # both have paid twice
        ("xa", "ay", 1),
        ("axa", "xaab", 1),
        ("xab", "aby", 0),
        ("xaby", "ab", 0),
        ("ab", "abx", 0),
    ],
)
def test_equal_lines_are_one_only_where_the_files_line_up(office, write, first, second, asked):
    load(office, as_csv(first))
    load(office, write(second))
    assert doubts() == ["may_repeat"] * asked
    small = sum(ROWS[each][0] for each in {*first, *second} & {*"xyz"})
    paid_by_b = 4969 * ("b" in first + second)
    assert owed(office) == (4969 - 4969 * first.count("a") - small, 4969 - paid_by_b)


@pytest.mark.parametrize("step", [1, -1])
def test_a_recall_in_a_notice_and_on_a_statement_waits_once(office, step):
    load(office, as_notices("a"))
    files = [zengin("01", (3, -4969, AOKI)), download(f"2026/03/03,組戻 {AOKI},4969,,0")]
    for file in files[::step]:
        load(office, file)
    assert recalls.waiting().count() == 1
