"""Writing many rows, without the work that `bulk_create` and `bulk_update` do for each value."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, TypeVar

from django.db import connection, connections, transaction
from django.db.models import Model
from pydantic_core import to_json

STORED_AS_TEXT = ("DateTimeField", "DecimalField", "UUIDField")  # by SQLite
M = TypeVar("M", bound=Model)


def _as_json(value: object) -> str:
    return to_json(value).decode()  # several times as fast as `json`


def insert_all(records: Iterable[M]) -> list[M]:
    """For new records of one model, whose relations are saved."""
    listed = list(records)
    if not listed:
        return listed
    options = listed[0]._meta
    with transaction.atomic(savepoint=False):
        for record, pk in zip(listed, _new_ids(options.db_table, len(listed)), strict=True):
            record.pk, record._state.adding, record._state.db = pk, False, "default"
        names = [field.attname for field in options.concrete_fields]
        insert_rows(type(listed[0]), names, [*map(attrgetter(*names), listed)])
    return listed


def insert_rows(model: type[Model], names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Faster still, as no records are made. Other fields get their default, the same for all."""
    if not rows:
        return
    fields: list[Any] = [model._meta.get_field(name) for name in names]
    others = [f for f in model._meta.concrete_fields if f not in fields and not f.primary_key]
    defaults = {f: default for f in others if (default := f.get_default()) is not None}
    fields, rest = [*fields, *defaults], [*defaults.values()]
    converters = [(place, how) for place, f in enumerate(fields) if (how := _converter(f))]

    def converted(row: Sequence[Any]) -> list[Any]:
        values = [*row, *rest]
        for place, convert in converters:
            if values[place] is not None:
                values[place] = convert(values[place])
        return values

    # One at a time, so that PostgreSQL stores the first rows while the rest are converted.
    stream = map(converted, rows) if converters or rest else rows
    columns = ", ".join(connection.ops.quote_name(field.column) for field in fields)
    target = f"{connection.ops.quote_name(model._meta.db_table)} ({columns})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in stream:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(fields))
            cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", [*stream])


def update_rows(model: type[Model], names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Each row is a key, then the new values of these fields."""
    if not rows:
        return
    options: Any = model._meta
    quote = connection.ops.quote_name
    table, key = quote(options.db_table), quote(options.pk.column)
    fields = [options.pk, *map(options.get_field, names)]
    columns, given = [quote(each.column) for each in fields[1:]], _by_column(fields, rows)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            arrays = ", ".join(f"CAST(%s AS {each.cast_db_type(connection)}[])" for each in fields)
            changes = ", ".join(f"{column} = given.{column}" for column in columns)
            cursor.execute(
                f"UPDATE {table} SET {changes} FROM unnest({arrays}) "
                f"given({key}, {', '.join(columns)}) WHERE {table}.{key} = given.{key}",
                given,
            )
        else:
            changes = ", ".join(f"{column} = %s" for column in columns)
            keys_last = [*zip(*given[1:], given[0], strict=True)]
            cursor.executemany(f"UPDATE {table} SET {changes} WHERE {key} = %s", keys_last)


def _by_column(fields: Sequence[Any], rows: Sequence[Sequence[Any]]) -> list[list[Any]]:
    return [
        [*map(convert, values)] if (convert := _converter(field)) else [*values]
        for field, values in zip(fields, zip(*rows, strict=True), strict=True)
    ]


def _converter(field: Any) -> Callable[[Any], Any] | None:
    kind = field.get_internal_type()
    if kind == "JSONField":
        return _as_json
    is_ours = not type(field).get_prep_value.__module__.startswith("django.")  # it may encrypt
    is_text = connection.vendor == "sqlite" and kind in STORED_AS_TEXT
    if is_ours or is_text:
        return partial(field.get_db_prep_save, connection=connections["default"])
    return None


def _new_ids(table: str, count: int) -> Sequence[int]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT array_agg(nextval(name)) FROM generate_series(1, %s), "
                "CAST(pg_get_serial_sequence(%s, 'id') AS regclass) name",
                [count, table],
            )
            return list(cursor.fetchone()[0])
        # The transaction holds SQLite's one write lock, and inserting moves the sequence on.
        cursor.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = %s", [table])
        last = cursor.fetchone()[0]
        return range(last + 1, last + 1 + count)
