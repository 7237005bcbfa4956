"""A table that marks a restore as under way. While it is there, nothing else can connect."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import OperationalError
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.signals import connection_created

MARK = "tanebi_restore_under_way"


def is_marked(connection: BaseDatabaseWrapper) -> bool:
    return MARK in connection.introspection.table_names()


def refuse_connection(connection: BaseDatabaseWrapper, **kwargs: Any) -> None:
    if is_marked(connection):
        connection.close()
        raise OperationalError(
            "A restore is under way, or was cut short. If it has stopped, run `restore` again."
        )


@contextmanager
def admitted() -> Iterator[None]:
    """For the restore itself."""
    connection_created.disconnect(refuse_connection)
    try:
        yield
    finally:
        connection_created.connect(refuse_connection)
