"""Importing payments: one at a time, and for old customers beside new ones in one database."""

import gc
import time
from statistics import median, quantiles

from django.db import connection, transaction

from benchmarks import history, population
from benchmarks.population import HISTORY_MONTHS, LONGEST_MONTHS, SEED_CONTRACTS
from billing.collecting.payments.importer import PaymentImporter
from billing.contracts.importer import ContractImporter
from billing.models import AccountState

TURNS, BASELINE_TURNS = 60, 3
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
    """Rows a second for the new and for the old, and the quartiles of old time over new time."""
    heading, *rows = history.payments(LONGEST_MONTHS)
    first_new = population.number(SEED_CONTRACTS)
    new, old = [row for row in rows if row >= first_new], [row for row in rows if row < first_new]

    def in_turn(turns: int, *, replays: bool) -> list[list[float]]:
        """Which goes first alternates, as the machine's speed drifts."""
        return [
            [_rate([heading, *own], replays) for own in (new, old)[::step]][::step]
            for step in ((-1) ** turn for turn in range(turns))
        ]

    usual, replayed = in_turn(TURNS, replays=False), in_turn(BASELINE_TURNS, replays=True)
    return {
        "usual": [*map(median, zip(*usual, strict=True))],
        "replayed": [*map(median, zip(*replayed, strict=True))],
        "shares": quantiles(for_new / for_old for for_new, for_old in usual),
    }


@transaction.atomic
def _rate(lines: list[str], replays: bool) -> float:
    """Nothing is stored."""
    if replays:
        AccountState.objects.update(cleared_until=AccountState.NEVER)
    gc.collect()
    started = time.perf_counter()
    history.import_lines(PaymentImporter(), lines)
    seconds = time.perf_counter() - started
    transaction.set_rollback(True)
    return (len(lines) - 1) / seconds
