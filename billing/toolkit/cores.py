"""Sharing long work among this machine's cores, when there is no broker to share it."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from django.db import connection, connections

Item = TypeVar("Item")
Result = TypeVar("Result")
WORTH_SHARING_FROM = 4  # items


def on_every_core(
    work: Callable[[Item], Result], items: Sequence[Item], processes: int | None = None
) -> Iterator[Result]:
    """In order. Only a command can fork safely, so a web server does the work itself."""
    may_fork = sys.platform == "linux" and threading.active_count() == 1
    may_fork &= not (connection.in_atomic_block or multiprocessing.current_process().daemon)
    count = min(processes or len(os.sched_getaffinity(0)), len(items)) if may_fork else 1
    if count < 2 or len(items) < WORTH_SHARING_FROM:
        yield from map(work, items)
        return
    connections.close_all()  # each process opens its own
    with ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _end_with_parent) as pool:
        results = deque(pool.submit(work, item) for item in items)
        try:
            while results:
                yield results.popleft().result()
        finally:
            for child in multiprocessing.active_children() if results else ():
                child.terminate()  # or each would first do the work that it has been handed


def _end_with_parent() -> None:
    """Also when it is killed, and can tell no one."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
