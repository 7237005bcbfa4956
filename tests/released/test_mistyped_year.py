"""The installation of format_2/mistakes.py. What is right is model-labelled, from the terms."""

import json
from functools import partial

from tests.released import data_of

GAS = 4969  # 30 m³
TODAY = "2026-05-13"
MEND = f"""
import time_machine
from billing.office.misdated.mending import mend_all
with time_machine.travel("{TODAY}T10:00+09:00"):
    mend_all()
"""


def test_it_is_brought_to_today_and_then_works_for_everyone(manage, tmp_path):
    run = partial(manage.on, TODAY)

    def rows(*arguments):
        return [*map(json.loads, run(*arguments, "--format", "json")[0].splitlines())]

    def balances(until):
        listed = rows("report", "balances", "--until", until)
        return {int(row["customer_number"][1:]): row["balance"] for row in listed}

    run("restore", data_of("format_2") / "mistakes.zip")
    run("resume_collection")
    assert "dated after today: 8." in run("check_books")[1]
    assert balances(TODAY) == {1: GAS, 6: -GAS}

    manage("shell", "-c", MEND)
    assert "Warning" not in run("check_books")[1]
    right = {1: GAS, 2: GAS, 4: GAS, 5: GAS + 253 + 220, 8: GAS}
    assert balances(TODAY) == balances("2027-12-31") == right
    assert sum(row["total"] for row in rows("report", "receivables")[:-1]) == sum(right.values())
    later = rows("report", "sales", "--since", "2026-06-01", "--until", "2027-12-31")
    assert not any(row["total"] for row in later)

    asked = run("export_debits", "--date", "2026-06-09", "--output", tmp_path / "debits")[1]
    assert "1 debits on 2026-06-09, for 4,969 yen" in asked
    corrected = run("correct_fuel_price", "2026-05", "--subsidy=10", "--reason=誤り", "--confirm")
    assert "7 corrections, -2,100 yen" in corrected[1]
    run("run_daily")
    assert "Warning" not in run("check_books")[1]
