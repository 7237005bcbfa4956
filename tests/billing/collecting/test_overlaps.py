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


def paid(balance, day="03/02", payer=f"{A} {AOKI}"):
    return f"2026/{day},{payer},,4969,{balance}"


EARLIER, BY_B = "2026/03/01,ﾃｽｳﾘﾖｳ,100,,0", f"2026/03/02,{B} {ISHII},,4969,9938"


@pytest.mark.parametrize(
    ("first", "second", "left"),
    [
        ([paid(4969)], [paid(""), BY_B], (0, 0)),
        (
            [EARLIER, paid(4969)],
            [EARLIER, paid(4969, payer=f"{B} {ISHII}"), paid(9938)],
            (0, 0),
        ),
        ([paid(4969, payer=AOKI)], [paid(4969)], (0, 4969)),
        ([paid(4969)], [f"2026/03/02,取消 {AOKI},,△4969,0", paid(4969), BY_B], (0, 0)),
    ],
    ids=["the day's last balance", "put in order", "a number added", "cancelled and sent again"],
)
def test_a_balance_that_proves_nothing_leaves_it_to_staff(office, first, second, left):
    for rows in (first, second, second):
        load(office, download(*rows))
    assert (doubts(), owed(office)) == (["may_repeat"], left)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("balance", "asked"), [(4969, []), ("", ["may_repeat"])])
def test_a_weekends_transfer_counts_once_by_either_of_its_days(office, step, balance, asked):
    row = f"2026/03/02,2026/02/28,{A} {AOKI},4969,4969"
    files = [
        download(row, headings="勘定日,起算日,摘要,入金,残高"),
        download(paid(balance, "02/28")),
    ]
    for file in files[::step] * 2:
        load(office, file)
    load(office, download("2026/02/28,ﾃｽｳﾘﾖｳ,100,,0"))
    assert (doubts(), owed(office)) == (asked, (0, 4969))
