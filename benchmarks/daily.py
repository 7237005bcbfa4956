"""The day's work when there is none, and when thousands are overdue. Start-up is not timed."""

import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from statistics import median

from accounts.daily import run_daily
from benchmarks import population
from billing.collecting.arrears.cases import overdue
from billing.collecting.arrears.chasing import chase, chase_batch
from billing.issuing.run.billrun import run_billing

TIMES, BASELINE_CONTRACTS, OVERDUE_AFTER = 5, 200, timedelta(days=75)


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def idle(month: int) -> dict[str, float]:
    """Median milliseconds, after one run that does whatever was left."""
    day = population.run_day(month)
    assert not any(done.has_failed for done in run_daily(day))
    runs = {"bill run": lambda: run_billing(day), "run_daily": lambda: [*run_daily(day)]}
    return {name: 1000 * median(_seconds(run) for _ in range(TIMES)) for name, run in runs.items()}


def chasing(month: int) -> tuple[float, int, float]:
    """Reminders a second one at a time, then how many more a whole run sent, and its seconds."""
    day = population.run_day(month) + OVERDUE_AFTER
    few = [*overdue(day).values_list("contract", flat=True)[:BASELINE_CONTRACTS]]
    plain = sum(_seconds(partial(chase_batch, contract_ids=[pk], day=str(day))) for pk in few)
    started = time.perf_counter()
    return len(few) / plain, chase(day)["reminded"], time.perf_counter() - started
