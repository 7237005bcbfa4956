"""Database triggers that refuse a write, on SQLite and PostgreSQL alike."""

from collections.abc import Iterable
from typing import NamedTuple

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


def install(connection: BaseDatabaseWrapper, guards: Iterable[Guard]) -> None:
    write = _postgresql if connection.vendor == "postgresql" else _sqlite
    with connection.cursor() as cursor:
        for guard in guards:
            cursor.execute(write(guard))


def lift(connection: BaseDatabaseWrapper, guards: Iterable[Guard]) -> None:
    with connection.cursor() as cursor:
        for guard in guards:
            if connection.vendor == "postgresql":
                cursor.execute(f"DROP FUNCTION IF EXISTS {guard.name} CASCADE")
            else:
                cursor.execute(f"DROP TRIGGER IF EXISTS {guard.name}")


def missing(connection: BaseDatabaseWrapper, guards: Iterable[Guard]) -> list[Guard]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT tgname FROM pg_trigger WHERE tgenabled != 'D'")
        else:
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        present = {name for (name,) in cursor.fetchall()}
    return [guard for guard in guards if guard.name not in present]


def _sqlite(guard: Guard) -> str:
    return f"""
        CREATE TRIGGER {guard.name} AFTER {guard.event} ON billing_{guard.table}
        WHEN {guard.condition}
        BEGIN SELECT RAISE(ABORT, '{guard.message}'); END
    """


def _postgresql(guard: Guard) -> str:
    condition = guard.condition
    scope = "FOR EACH STATEMENT" if guard.event == "TRUNCATE" else "FOR EACH ROW"
    if guard.in_bulk:
        condition = f"EXISTS (SELECT 1 FROM added WHERE {condition.replace('NEW.', 'added.')})"
        scope = "REFERENCING NEW TABLE AS added FOR EACH STATEMENT"
    return f"""
        CREATE OR REPLACE FUNCTION {guard.name}() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            {guard.postgresql_prelude}
            IF {condition} THEN
                RAISE integrity_constraint_violation USING MESSAGE = '{guard.message}';
            END IF;
            RETURN NULL;
        END $$;
        CREATE OR REPLACE TRIGGER {guard.name} AFTER {guard.event} ON billing_{guard.table}
        {scope} EXECUTE FUNCTION {guard.name}();
    """
