"""Work that outlasts a request: for a Celery worker, or with no broker a thread of this process."""

import logging
from collections.abc import Callable
from threading import Thread
from typing import Any

from django.conf import settings
from django.db import connections, transaction
from kombu.exceptions import OperationalError

logger = logging.getLogger(__name__)


def has_workers() -> bool:
    return not settings.CELERY_TASK_ALWAYS_EAGER


def start(task: Any, **arguments: object) -> None:
    """Once the transaction commits. Store the work first, so that a sweeper finds it if lost."""
    transaction.on_commit(lambda: _start(task, arguments))


def _start(task: Any, arguments: dict[str, object]) -> None:
    if not has_workers():
        in_thread(lambda: task(**arguments))
        return
    try:
        task.delay(**arguments)
    except OperationalError:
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
