"""Work that outlasts a request: for a Celery worker, or with no broker a thread of this process."""

import logging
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
        Thread(target=_run_here, args=(task, arguments), daemon=True).start()
        return
    try:
        task.delay(**arguments)
    except OperationalError:
        logger.error("The broker is unreachable, so %s waits for the sweeper.", task.name)


def _run_here(task: Any, arguments: dict[str, object]) -> None:
    try:
        task(**arguments)
    except Exception:
        logger.exception("%s failed.", task.name)
    finally:
        connections.close_all()
