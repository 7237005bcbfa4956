"""Doing work again when PostgreSQL rolls it back to break a deadlock.

Deadlocks are rare, because every transaction takes its locks in one order: all its customers at
once and by id, then the open months, then a counter of numbers.
"""

import random
import time
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from django.db import OperationalError, connection

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

ATTEMPTS = 5
LONGEST_PAUSE_SECONDS = 0.5
DEADLOCK_DETECTED = "40P01"


def retry_deadlocks(work: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Call `work` again if it deadlocks. Inside a transaction, that is left to whoever opened it.

    `work` must commit once, or be safe to repeat. It must load the records that it changes, since
    a rollback does not undo changes in memory, and leave messages and mail until it has committed.
    """

    @wraps(work)
    def attempt(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for _attempt in range(ATTEMPTS - 1):
            try:
                return work(*args, **kwargs)
            except OperationalError as error:
                state = getattr(error.__cause__, "sqlstate", None)
                if state != DEADLOCK_DETECTED or connection.in_atomic_block:
                    raise
            time.sleep(random.uniform(0, LONGEST_PAUSE_SECONDS))
        return work(*args, **kwargs)

    return attempt
