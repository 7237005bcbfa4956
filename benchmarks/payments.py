"""Importing payments, as accounts grow old."""

import gc
import time
from statistics import median

from django.db import transaction

from benchmarks import history, population
from billing.collecting.payments.importer import PaymentImporter
from billing.models import AccountState

TIMES = 5


def by_age() -> list[tuple[float, float]]:
    """Rows a second after one year and after ten: as it is, and with every account replayed."""
    history.start()
    rates = []
    for month in range(1, population.LONGEST_MONTHS + 1):
        history.bill(month)
        lines = history.payments(month)
        if month in (population.HISTORY_MONTHS, population.LONGEST_MONTHS):
            rates.append((_rate(lines, replays=False), _rate(lines, replays=True)))
        history.import_lines(PaymentImporter(), lines)
    return rates


def _rate(lines: list[str], *, replays: bool) -> float:
    seconds = []
    for _time in range(TIMES):
        with transaction.atomic():
            if replays:
                AccountState.objects.update(cleared_until=AccountState.NEVER)
            gc.collect()
            started = time.perf_counter()
            history.import_lines(PaymentImporter(), lines)
            seconds.append(time.perf_counter() - started)
            transaction.set_rollback(True)
    return (len(lines) - 1) / median(seconds)
