"""The accounts of format_1/mistakes.py. What is right is model-labelled, from the terms."""

import json
import re

from tests.released import data_of

# By customer: what format 1 had them owe, and what they do owe.
OWED = {
    1: (5003, 4969),
    2: (-130, -130),
    3: (473, 0),
    4: (4969, 4914),
    5: (-1116, -1336),
    6: (0, 4969),
    7: (2757, 0),
    8: (-2581, 1194),
}
DIFFERENCES = {1: -34, 3: -473, 4: -55, 5: -220, 6: 4969, 7: -2757, 8: 3775}


def balances(manage):
    rows = map(json.loads, manage("report", "balances", "--format", "json")[0].splitlines())
    return dict.fromkeys(OWED, 0) | {
        int(row["customer_number"][1:]): row["balance"] for row in rows
    }


def test_wrong_accounts_are_listed_and_the_days_work_puts_them_right(manage):
    manage("restore", data_of("format_1") / "mistakes.zip")
    assert balances(manage) == {place: then for place, (then, _now) in OWED.items()}
    warned = re.findall(r"customer 1(\d+) right, by (\S+) yen", manage("check_books")[1])
    assert {int(place): int(yen.replace(",", "")) for place, yen in warned} == DIFFERENCES

    manage("resume_collection")
    assert "7 put right" in "".join(manage("run_daily", "--date", "2026-05-08"))
    assert balances(manage) == {place: now for place, (_then, now) in OWED.items()}
    assert "Warning" not in manage("check_books")[1]
    invoices = [
        *map(json.loads, manage("export_invoices", "--since", "2026-05-08")[0].splitlines())
    ]
    assert [[line["amount"] for line in each["lines"]] for each in invoices] == [
        [-34],
        [-220, -253],
        [-55],
        [-220],
    ]
