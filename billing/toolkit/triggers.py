"""Database triggers that refuse a write or follow it up, on SQLite and PostgreSQL alike."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from django.db import transaction
from django.db.backends.base.base import BaseDatabaseWrapper


class Guard(NamedTuple):
    table: str
    event: str
    message: str
    condition: str = "TRUE"
    postgresql_prelude: str = ""
    in_bulk: bool = False  # for INSERT: PostgreSQL then checks all of a statement's rows at once

    @property
    def name(self) -> str:
        return f"guard_{self.table}_{self.event.split()[0].lower()}"


class Reaction(NamedTuple):
    """An INSERT that follows each change. It selects from `{rows}`, the rows that changed."""

    table: str
    event: str
    action: str
    column: str = "id"  # the one that it reads

    @property
    def name(self) -> str:
        return f"after_{self.table}_{self.event.split()[0].lower()}"

    @property
    def one_row(self) -> str:
        row = "OLD" if self.event == "DELETE" else "NEW"
        return self.action.format(rows=f"(SELECT {row}.{self.column} AS {self.column}) changed")


Trigger = TypeVar("Trigger", bound=Guard | Reaction)


def install(connection: BaseDatabaseWrapper, wanted: Iterable[Guard | Reaction]) -> None:
    """Create each trigger, in place of any that has its name."""
    write = _postgresql if connection.vendor == "postgresql" else _sqlite
    with transaction.atomic(connection.alias), connection.cursor() as cursor:
        for trigger in wanted:
            lift(connection, [trigger])
            cursor.execute(write(trigger))


def lift(connection: BaseDatabaseWrapper, guards: Iterable[Guard | Reaction]) -> None:
    with connection.cursor() as cursor:
        for guard in guards:
            if connection.vendor == "postgresql":
                cursor.execute(f"DROP FUNCTION IF EXISTS {guard.name} CASCADE")
            else:
                cursor.execute(f"DROP TRIGGER IF EXISTS {guard.name}")


def missing(connection: BaseDatabaseWrapper, guards: Iterable[Trigger]) -> list[Trigger]:
    """Return the triggers that are absent, turned off, or installed with other text."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            write = _postgresql_source
            cursor.execute(
                "SELECT tgname, prosrc FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid "
                "WHERE tgenabled != 'D'"
            )
        else:
            write = _sqlite
            cursor.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
        present = {*cursor.fetchall()}
    return [guard for guard in guards if (guard.name, write(guard)) not in present]


def _sqlite(trigger: Guard | Reaction) -> str:
    start = f"CREATE TRIGGER {trigger.name} AFTER {trigger.event} ON billing_{trigger.table}"
    if isinstance(trigger, Reaction):
        return f"{start} BEGIN {trigger.one_row}; END"
    return f"{start} WHEN {trigger.condition} BEGIN SELECT RAISE(ABORT, '{trigger.message}'); END"


def _postgresql(trigger: Guard | Reaction) -> str:
    return f"""
        CREATE FUNCTION {trigger.name}() RETURNS trigger LANGUAGE plpgsql
        AS $${_postgresql_source(trigger)}$$;
        CREATE TRIGGER {trigger.name} {_postgresql_firing(trigger)}
        EXECUTE FUNCTION {trigger.name}();
    """


def _is_in_bulk(trigger: Guard | Reaction) -> bool:
    return trigger.event == "INSERT" if isinstance(trigger, Reaction) else trigger.in_bulk


def _postgresql_firing(trigger: Guard | Reaction) -> str:
    start = f"AFTER {trigger.event} ON billing_{trigger.table}"
    if _is_in_bulk(trigger):
        return f"{start} REFERENCING NEW TABLE AS added FOR EACH STATEMENT"
    return f"{start} FOR EACH {'STATEMENT' if trigger.event == 'TRUNCATE' else 'ROW'}"


def _postgresql_source(trigger: Guard | Reaction) -> str:
    """PostgreSQL keeps only a function's text as written, so that also says when it fires."""
    in_bulk = _is_in_bulk(trigger)
    if isinstance(trigger, Reaction):
        body = f"{trigger.action.format(rows='added') if in_bulk else trigger.one_row};"
    else:
        condition = trigger.condition
        if in_bulk:
            condition = f"EXISTS (SELECT 1 FROM added WHERE {condition.replace('NEW.', 'added.')})"
        body = f"""
            {trigger.postgresql_prelude}
            IF {condition} THEN
                RAISE integrity_constraint_violation USING MESSAGE = '{trigger.message}';
            END IF;
        """
    return f"/* {_postgresql_firing(trigger)} */ BEGIN {body} RETURN NULL; END"
