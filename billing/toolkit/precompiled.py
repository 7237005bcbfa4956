"""Queries whose SQL is written once a process.

Django takes longer to build a small query than the database takes to answer it. Only the SQL is
kept: every call reads the database afresh.
"""

from collections.abc import Callable, Collection, Iterable
from datetime import date, datetime
from functools import cache, wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar, cast

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Expression

P = ParamSpec("P")
Row = TypeVar("Row")
Ids = Collection[int]


class Placeholder(Expression):
    """What a precompiled function is given in place of an argument."""

    def __init__(self, place: int) -> None:
        super().__init__()
        self.place = place

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        return "%s", [self]


def precompiled(build: Callable[P, Iterable[Row]]) -> Callable[P, list[Row]]:
    """Turn a function that returns a queryset into one that returns its rows.

    The function runs once, on placeholders. So it may only hand its arguments to lookups: it
    cannot branch on them, compute with them or read the clock. An argument is a number, a text, a
    date, or ids for the `among` lookup.
    """
    parameters = signature(build)

    @cache
    def compiled() -> tuple[Any, Any, str, tuple[Any, ...]]:
        placeholders = map(Placeholder, range(len(parameters.parameters)))
        queryset = cast(Any, build)(*placeholders)
        compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, slots = compiler.as_sql()
        converters = compiler.get_converters([each[0] for each in compiler.select])
        compiler.get_converters = lambda columns: converters
        return queryset, compiler, sql, slots

    @wraps(build)
    def rows(*args: P.args, **kwargs: P.kwargs) -> list[Row]:
        template, shared_compiler, sql, slots = compiled()
        connection = connections[DEFAULT_DB_ALIAS]  # each thread has its own
        in_order = parameters.bind(*args, **kwargs).args if kwargs else args
        given = [_for_driver(each, connection) for each in in_order]
        values = tuple(given[s.place] if isinstance(s, Placeholder) else s for s in slots)
        # Django still runs the query and makes its rows. It only finds the SQL written already.
        compiler = _with(shared_compiler, connection=connection, as_sql=lambda: (sql, values))
        query = _with(template.query, get_compiler=lambda *args, **kwargs: compiler)
        return list(_with(template, _query=query))

    return rows


def _with(original: Any, **attributes: object) -> Any:
    """A shallow copy. `copy` would run a queryset, in order to pickle it."""
    changed = object.__new__(type(original))
    vars(changed).update(vars(original), **attributes)
    return changed


def first(rows: list[Row]) -> Row | None:
    return rows[0] if rows else None


def _for_driver(argument: object, connection: Any) -> object:
    if isinstance(argument, int | str | date) and not isinstance(argument, datetime):
        return argument
    if isinstance(argument, Collection):
        ids = ",".join(map(str, map(int, argument)))
        return f"{{{ids}}}" if connection.vendor == "postgresql" else f"[{ids}]"
    raise TypeError(f"A precompiled query cannot take a {type(argument).__name__}.")
