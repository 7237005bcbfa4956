"""Database triggers that refuse a write or follow it up, on SQLite and PostgreSQL alike."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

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
    write = _postgresql if connection.vendor == "postgresql" else _sqlite
    with connection.cursor() as cursor:
        for trigger in wanted:
            cursor.execute(write(trigger))


def lift(connection: BaseDatabaseWrapper, guards: Iterable[Guard | Reaction]) -> None:
    with connection.cursor() as cursor:
        for guard in guards:
            if connection.vendor == "postgresql":
                cursor.execute(f"DROP FUNCTION IF EXISTS {guard.name} CASCADE")
            else:
                cursor.execute(f"DROP TRIGGER IF EXISTS {guard.name}")


def missing(connection: BaseDatabaseWrapper, guards: Iterable[Trigger]) -> list[Trigger]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT tgname FROM pg_trigger WHERE tgenabled != 'D'")
        else:
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        present = {name for (name,) in cursor.fetchall()}
    return [guard for guard in guards if guard.name not in present]


def _sqlite(trigger: Guard | Reaction) -> str:
    start = f"CREATE TRIGGER {trigger.name} AFTER {trigger.event} ON billing_{trigger.table}"
    if isinstance(trigger, Reaction):
        return f"{start} BEGIN {trigger.one_row}; END"
    return f"{start} WHEN {trigger.condition} BEGIN SELECT RAISE(ABORT, '{trigger.message}'); END"


def _postgresql(trigger: Guard | Reaction) -> str:
    if isinstance(trigger, Reaction):
        in_bulk = trigger.event == "INSERT"
        body = f"{trigger.action.format(rows='added') if in_bulk else trigger.one_row};"
    else:
        in_bulk, condition = trigger.in_bulk, trigger.condition
        if in_bulk:
            condition = f"EXISTS (SELECT 1 FROM added WHERE {condition.replace('NEW.', 'added.')})"
        body = f"""
            {trigger.postgresql_prelude}
            IF {condition} THEN
                RAISE integrity_constraint_violation USING MESSAGE = '{trigger.message}';
            END IF;
        """
    scope = "FOR EACH STATEMENT" if in_bulk or trigger.event == "TRUNCATE" else "FOR EACH ROW"
    return f"""
        CREATE OR REPLACE FUNCTION {trigger.name}() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN {body} RETURN NULL; END $$;
        CREATE OR REPLACE TRIGGER {trigger.name} AFTER {trigger.event} ON billing_{trigger.table}
        {"REFERENCING NEW TABLE AS added" * in_bulk} {scope} EXECUTE FUNCTION {trigger.name}();
    """
