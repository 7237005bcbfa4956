"""Importing payments, as accounts grow old."""

import gc
import time
from statistics import median

from django.db import transaction

from benchmarks import history
from billing.collecting.payments.importer import PaymentImporter
from billing.models import AccountState

TIMES = 5


def grow(first: int, last: int) -> None:
    """Bill these months. The last is left unpaid."""
    if first == 1:
        history.start()
    for month in range(first, last + 1):
        if month > 1:
            history.import_lines(PaymentImporter(), history.payments(month - 1))
        history.bill(month)


def rate(month: int) -> float:
    """Rows a second. Nothing is stored."""
    return _rate(history.payments(month), replays=False)


def replayed_rate(month: int) -> float:
    return _rate(history.payments(month), replays=True)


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
