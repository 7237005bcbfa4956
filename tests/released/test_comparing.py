"""The two comparisons let additions pass, and name whatever else has changed."""

import pytest

from tests.released.differences import differences
from tests.released.surface.listing import as_text, breaks, from_text
from tests.released.surface.python import arguments

RELEASED = """\
s
s > export
s > export > number | order 1
s > export > total | order 2
s > quote
s > quote > --format | default 'text'
s > quote > --format > csv
s > quote > file | position 1 | required
"""


def broken_by(old, new):
    assert old in RELEASED
    return list(breaks(from_text(RELEASED, "s"), from_text(RELEASED.replace(old, new), "s")))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("s > quote\n", "s > quote\ns > quote > --round\n"),
        ("s > quote\n", "s > quote\ns > send\ns > send > file | required\n"),
        ("total | order 2", "tax | order 2\ns > export > total | order 3"),
        ("position 1 | required", "position 1"),
    ],
)
def test_an_addition_or_an_easing_passes(old, new):
    assert broken_by(old, new) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("--format", "--style", "s > quote > --format: was removed or renamed"),
        ("> csv", "> tsv", "s > quote > --format > csv: was removed or renamed"),
        ("'text'", "'text' | required", "s > quote > --format: is newly required"),
        ("> csv\n", "> csv\ns > quote > --to | required\n", "s > quote > --to: is newly required"),
        ("order 1", "order 3", "s > export: was reordered from number, total to total, number"),
        (
            "'text'",
            "'csv'",
            "s > quote > --format: has lost [default 'text'], and has [default 'csv']",
        ),
    ],
)
def test_a_break_is_named_once(old, new, message):
    assert broken_by(old, new) == [message]


@pytest.mark.parametrize(
    ("later", "named"),
    [
        (lambda plan, day, option="", extra=0, *, more=0: None, []),
        (lambda day, plan, option="": None, ["f > (day)", "f > (plan)"]),
        (lambda plan, day, *, option="": None, ["f > (option)"]),
        (lambda plan, day, option: None, ["f > (option)", "f > (option)"]),
        (lambda plan, day, option="", *, area: None, ["f > (area)"]),
    ],
)
def test_a_signature_may_gain_only_optional_arguments(later, named):
    then, now = (
        {("f",): set()} | {path: {*filter(None, traits)} for path, traits in arguments(("f",), f)}
        for f in (lambda plan, day, option="": None, later)
    )
    assert [message.partition(":")[0] for message in breaks(then, now)] == named


def test_the_listing_is_read_as_it_was_written():
    assert as_text(from_text(RELEASED + "other\n", "s")) == RELEASED


def test_data_may_gain_fields_and_nothing_else():
    then = {"1": {"tax": -11, "lines": [{"amount": -130}]}}
    assert not list(differences(then, {"1": {"tax": -11, "lines": [{"amount": -130, "new": 0}]}}))
    assert list(differences(then, {"2": then["1"]})) == ["1: is gone"]
    assert list(differences(then, {"1": {"tax": -12, "lines": []}})) == [
        "1 > tax: was -11, is -12",
        "1 > lines: had 1 items, has 0",
    ]
