"""Tables as JSON lines: the column names, then one list a row. Encrypted columns stay encrypted."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from django.apps import apps
from django.core.management.color import no_style
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.models import TextField
from django.db.models.functions import Cast

from billing.contracts.encryption import EncryptedField
from billing.rules.errors import BillingError
from billing.toolkit.batches import batched
from billing.toolkit.inserting import insert_rows
from billing.toolkit.unfinished_restore import MARK, is_marked

BATCH_ROWS = 2000


@contextmanager
def snapshot() -> Iterator[None]:
    """One consistent view, which keeps no writer waiting."""
    is_sqlite = connection.vendor == "sqlite"
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED" if is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def latest_migrations() -> list[tuple[str, str]]:
    return list(MigrationExecutor(connection).loader.graph.leaf_nodes())


def current_models() -> list[Any]:
    return [each for each in apps.get_models(include_auto_created=True) if not each._meta.proxy]


def dump(model: Any, out: IO[bytes]) -> int:
    fields = model._meta.concrete_fields
    columns = [
        Cast(each.attname, TextField()) if isinstance(each, EncryptedField) else each.attname
        for each in fields
    ]
    in_order, count = model._base_manager.order_by("pk"), 0
    out.write(_line([each.column for each in fields]))
    key_at, page = fields.index(model._meta.pk), in_order
    while batch := list(page.values_list(*columns)[:BATCH_ROWS]):
        out.write(b"".join(map(_line, batch)))
        count += len(batch)
        page = in_order.filter(pk__gt=batch[-1][key_at])
    return count


def _line(values: object) -> bytes:
    return json.dumps(values, ensure_ascii=False, default=str).encode() + b"\n"


def require_known(migrations: Iterable[list[str]]) -> None:
    known = MigrationLoader(None).graph.nodes.keys()
    if not {(app, name) for app, name in migrations} <= known:
        raise BillingError("This backup is from a later release. Upgrade first.")


@contextmanager
def restoring() -> Iterator[None]:
    """Keep all others out until the block has ended well. What a failed one left is cleared."""
    quoted = connection.ops.quote_name
    tables = {*connection.introspection.table_names()}
    with connection.cursor() as cursor:
        if is_marked(connection):
            cascade = " CASCADE" * (connection.vendor == "postgresql")
            with connection.constraint_checks_disabled():
                for table in tables - {MARK}:
                    cursor.execute(f"DROP TABLE {quoted(table)}{cascade}")
        else:
            for table in tables - {"django_migrations"}:
                cursor.execute(f"SELECT 1 FROM {quoted(table)} LIMIT 1")
                if cursor.fetchone():
                    raise BillingError(
                        "The database is not empty. Restore into a new one, without `migrate`."
                    )
            cursor.execute(f"CREATE TABLE {MARK} (unused integer)")
    yield
    with connection.cursor() as cursor:
        cursor.execute(f"DROP TABLE {MARK}")


def prepare_schema(migrations: Iterable[list[str]]) -> list[Any]:
    """Returns the models as they then were, with encrypted columns as the text that they hold."""
    executor, targets = MigrationExecutor(connection), [(app, name) for app, name in migrations]
    executor.migrate(targets)
    then = executor.loader.project_state(targets)
    return [
        each for each in then.apps.get_models(include_auto_created=True) if not each._meta.proxy
    ]


def load(model: Any, lines: Iterable[bytes]) -> None:
    parsed = map(json.loads, lines)
    by_column = {each.column: each for each in model._meta.concrete_fields}
    fields = [by_column[column] for column in next(parsed)]
    for batch in batched(parsed, BATCH_ROWS):
        insert_rows(model, [field.name for field in fields], batch)


def column(lines: Iterable[bytes], name: str) -> Iterator[Any]:
    """Its values, or none if the backup is older than it."""
    parsed = map(json.loads, lines)
    if name in (names := next(parsed)):
        yield from (row[names.index(name)] for row in parsed)


def reset_sequences(models: list[Any]) -> None:
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
