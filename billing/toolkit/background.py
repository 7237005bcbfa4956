"""Work that outlasts a request: for a Celery worker, or with no broker a thread of this process."""

import logging
import time
from collections.abc import Callable
from threading import Thread
from typing import Any

from django.conf import settings
from django.db import connections, transaction
from kombu.exceptions import OperationalError

logger = logging.getLogger(__name__)

LEFT_ALONE_SECONDS = 15
_unreachable_until = 0.0


def has_workers() -> bool:
    return not settings.CELERY_TASK_ALWAYS_EAGER


def start(task: Any, **arguments: object) -> None:
    """Once the transaction commits. Store the work first, so that a sweeper finds it if lost."""
    transaction.on_commit(lambda: _start(task, arguments))


def _start(task: Any, arguments: dict[str, object]) -> None:
    if not has_workers():
        in_thread(lambda: task(**arguments))
        return
    hand_over(task, arguments)


def hand_over(task: Any, arguments: dict[str, object], **options: object) -> None:
    """After one failure the broker is left alone for a while, or each task would wait in turn."""
    global _unreachable_until
    if time.monotonic() >= _unreachable_until:
        try:
            task.apply_async(kwargs=arguments, **options)
        except OperationalError:
            _unreachable_until = time.monotonic() + LEFT_ALONE_SECONDS
        else:
            return
    logger.error("The broker is unreachable, so %s waits for the sweeper.", task.name)


def in_thread(work: Callable[[], object]) -> None:
    def run() -> None:
        try:
            work()
        except Exception:
            logger.exception("Work in the background failed.")
        finally:
            connections.close_all()

    Thread(target=run, daemon=True).start()
