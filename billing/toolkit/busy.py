"""SQLite has one write lock, and a writer that has waited for it in vain is told "busy"."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import OperationalError


def is_busy(error: Exception) -> bool:
    return getattr(error.__cause__, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY


@contextmanager
def unless_busy() -> Iterator[None]:
    """For the tidying that a page does before it is read, and that can wait for the next time."""
    try:
        yield
    except OperationalError as error:
        if not is_busy(error):
            raise
