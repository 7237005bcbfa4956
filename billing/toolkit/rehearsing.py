"""Dry runs that hold up nobody.

A dry run does the work and rolls it back. SQLite has one write lock, so a long one would keep
every other writer out for nothing.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from django.db import DEFAULT_DB_ALIAS, connections, transaction

LONG_FROM_ROWS = 2000  # fewer take a second or so, and a large database takes longer to copy
UNNAMED_FILE = "file:"  # private, and gone once it is closed or its process is killed


@contextmanager
def all_or_none(*, dry_run: bool, rows: int) -> Iterator[None]:
    """A transaction, which a dry run rolls back. On SQLite, a long dry run works on a copy."""
    real = connections[DEFAULT_DB_ALIAS]
    is_long = dry_run and rows >= LONG_FROM_ROWS
    with ExitStack() as stack:
        if is_long and real.vendor == "sqlite" and not real.in_atomic_block:
            stack.enter_context(_on_a_copy())
        stack.enter_context(transaction.atomic())
        yield
        if dry_run:
            transaction.set_rollback(True)


@contextmanager
def _on_a_copy() -> Iterator[None]:
    """For this thread alone."""
    real = connections[DEFAULT_DB_ALIAS]
    with closing(real.copy()) as copy:
        copy.settings_dict["NAME"] = UNNAMED_FILE
        for each in (real, copy):
            each.ensure_connection()
        real.connection.backup(copy.connection)
        connections[DEFAULT_DB_ALIAS] = copy
        try:
            yield
        finally:
            connections[DEFAULT_DB_ALIAS] = real
