"""Importing payments: one at a time, and for old customers beside new ones in one database."""

import gc
import time
from statistics import median

from django.db import connection

from benchmarks import history, population
from benchmarks.population import HISTORY_MONTHS, LONGEST_MONTHS, SEED_CONTRACTS
from billing.collecting.payments.importer import PaymentImporter
from billing.contracts.importer import ContractImporter
from billing.rules.basics.dates import ONE_DAY

TURNS, REPLAYED_TURNS = 60, 5
JOINED_AFTER = LONGEST_MONTHS - HISTORY_MONTHS


def one_a_transaction(month: int, count: int) -> float:
    """Rows a second, for the first of the month's payments. They are stored."""
    heading, *rows = history.payments(month)[: count + 1]
    started = time.perf_counter()
    for row in rows:
        history.import_lines(PaymentImporter(), [heading, row])
    return len(rows) / (time.perf_counter() - started)


def grow() -> None:
    """Bill ten years. As many customers again join for the last. The last month is left unpaid."""
    history.start()
    for month in range(1, LONGEST_MONTHS + 1):
        if month > 1:
            history.import_lines(PaymentImporter(), history.payments(month - 1))
        history.bill(month, SEED_CONTRACTS * (1 + (month > JOINED_AFTER)))
        if month == JOINED_AFTER:
            newcomers = population.contracts(SEED_CONTRACTS, first=SEED_CONTRACTS, month=month)
            history.import_lines(ContractImporter(), newcomers)
        if connection.vendor == "postgresql":  # months pass faster than autovacuum comes
            connection.cursor().execute("ANALYZE")


def rates() -> dict[str, list[float]]:
    """For each kind of import, what `_in_turn` finds."""
    heading, *rows = history.payments(LONGEST_MONTHS)
    first_new = population.number(SEED_CONTRACTS)
    new = [heading, *(row for row in rows if row >= first_new)]
    old = [heading, *(row for row in rows if row < first_new)]
    found = {"In order of date": _in_turn(new, old, TURNS)}
    next_day = population.run_day(LONGEST_MONTHS) + ONE_DAY
    parts = (f"{population.number(n)},{next_day},500,part-{n}\n" for n in range(2 * SEED_CONTRACTS))
    history.import_lines(PaymentImporter(), [heading, *parts])
    found["Dated before a stored payment"] = _in_turn(new, old, REPLAYED_TURNS)
    return found


def _in_turn(new: list[str], old: list[str], turns: int) -> list[float]:
    """Rows a second for the new and for the old."""
    for_new: list[float] = []
    for_old: list[float] = []
    order = [(new, for_new), (old, for_old)]
    for _turn in range(turns):
        for lines, results in order:
            results.append(_rate(lines))
        order.reverse()  # the machine's speed drifts
    return [median(for_new), median(for_old)]


def _rate(lines: list[str]) -> float:
    """A dry run. A transaction of our own around it would make SQLite journal each row's pages."""
    gc.collect()
    started = time.perf_counter()
    history.import_lines(PaymentImporter(), lines, dry_run=True)
    return (len(lines) - 1) / (time.perf_counter() - started)
