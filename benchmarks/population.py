"""The invented contracts of the benchmark, and their readings."""

from collections.abc import Iterator
from datetime import date

from billing.rules.basics.dates import month_of

SEED_CONTRACTS = 500
OPENED_IN, HISTORY_MONTHS = date(2025, 9, 1), 14  # Docomo has then invoiced twelve
LONGEST_MONTHS = 122  # and ten years
PLANS = (
    "docomo-tokyo-general",
    "tokyogas-tokyo-general",
    "docomo-tokyo-danran",
    "ci-tokyo-general",
)
METHODS = ("slip", "debit", "card", "debit", "card")


def number(place: int) -> str:
    return f"{10**10 + place}"


def supply_point(place: int) -> str:
    return f"{10**16 + place}"


def run_day(month: int) -> date:
    return month_of(OPENED_IN, month).replace(day=19)


def read_on(place: int, month: int) -> date:
    return month_of(OPENED_IN, month).replace(day=1 + place % SEED_CONTRACTS % 18)


def readings(contracts: int, month: int) -> Iterator[str]:
    yield "supply_point,date,reading\n"
    for place in range(contracts):
        dial = month * (20 + place % SEED_CONTRACTS % 70) + month % 3
        yield f"{supply_point(place)},{read_on(place, month)},{dial % 10_000}\n"
