"""Triggers that keep issued records unchanged and contracts apart, whoever writes.

They are not in migrations, because SQLite drops a table's triggers whenever a migration
rebuilds it. `migrate` lifts them before it applies anything, and puts them back after.
"""

from collections.abc import Iterator
from typing import NamedTuple

from django.db.backends.base.base import BaseDatabaseWrapper

APPEND_ONLY = (
    "allocation",
    "auditentry",
    "certificate",
    "charge",
    "deposit",
    "depositrelease",
    "invoice",
    "invoiceline",
    "ledgerentry",
    "note",
    "notice",
    "payment",
    "refund",
    "reversal",
    "slip",
    "storedpdf",
    "writeoff",
)
HAS_BILLED = """EXISTS (SELECT 1 FROM billing_charge WHERE edition_id = OLD.id)
    OR EXISTS (SELECT 1 FROM billing_invoice WHERE edition_id = OLD.id)"""
IS_BILLED = "EXISTS (SELECT 1 FROM billing_invoiceline WHERE extra_id = OLD.id)"
OVERLAPS = """EXISTS (
    SELECT 1 FROM billing_contract other
    WHERE other.supply_point = NEW.supply_point AND other.id != NEW.id
      AND other.start_reading IS NOT NULL AND other.voided_on IS NULL
      AND NEW.start_reading IS NOT NULL AND NEW.voided_on IS NULL
      AND other.start_date <= coalesce(NEW.end_date, '9999-12-31')
      AND NEW.start_date <= coalesce(other.end_date, '9999-12-31')
)"""
# Two PostgreSQL transactions can't see each other's new rows, so they take turns.
LOCK_SUPPLY_POINT = "PERFORM pg_advisory_xact_lock(hashtext(NEW.supply_point) % 64);"


class Guard(NamedTuple):
    table: str
    event: str
    message: str
    condition: str = "TRUE"
    postgresql_prelude: str = ""

    @property
    def name(self) -> str:
        return f"guard_{self.table}_{self.event.split()[0].lower()}"


def _guards(connection: BaseDatabaseWrapper) -> Iterator[Guard]:
    truncate = ["TRUNCATE"] if connection.vendor == "postgresql" else []
    for table in APPEND_ONLY:
        for event in ["UPDATE", "DELETE", *truncate]:
            yield Guard(table, event, "Issued records cannot be changed or deleted.")
    yield Guard("tariffedition", "UPDATE", "An edition that has billed cannot change.", HAS_BILLED)
    yield Guard("extra", "UPDATE", "A charge that has been billed cannot change.", IS_BILLED)
    for event in (
        "INSERT",
        "UPDATE OF supply_point, start_date, start_reading, end_date, voided_on",
    ):
        message = "Contracts at one supply point cannot overlap."
        yield Guard("contract", event, message, OVERLAPS, LOCK_SUPPLY_POINT)


def install_guards(connection: BaseDatabaseWrapper) -> None:
    tables = connection.introspection.table_names()
    absent = missing_guards(connection)
    with connection.cursor() as cursor:
        for guard in _guards(connection):
            if guard.name in absent and {f"billing_{guard.table}", "billing_charge"} <= {*tables}:
                write = _postgresql if connection.vendor == "postgresql" else _sqlite
                cursor.execute(write(guard))


def lift_guards(connection: BaseDatabaseWrapper) -> None:
    with connection.cursor() as cursor:
        for guard in _guards(connection):
            if connection.vendor == "postgresql":
                cursor.execute(f"DROP FUNCTION IF EXISTS {guard.name} CASCADE")
            else:
                cursor.execute(f"DROP TRIGGER IF EXISTS {guard.name}")


def missing_guards(connection: BaseDatabaseWrapper) -> list[str]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT tgname FROM pg_trigger WHERE tgenabled != 'D'")
        else:
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        present = {name for (name,) in cursor.fetchall()}
    return [guard.name for guard in _guards(connection) if guard.name not in present]


def _sqlite(guard: Guard) -> str:
    return f"""
        CREATE TRIGGER {guard.name} AFTER {guard.event} ON billing_{guard.table}
        WHEN {guard.condition}
        BEGIN SELECT RAISE(ABORT, '{guard.message}'); END
    """


def _postgresql(guard: Guard) -> str:
    scope = "STATEMENT" if guard.event == "TRUNCATE" else "ROW"
    return f"""
        CREATE OR REPLACE FUNCTION {guard.name}() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            {guard.postgresql_prelude}
            IF {guard.condition} THEN
                RAISE integrity_constraint_violation USING MESSAGE = '{guard.message}';
            END IF;
            RETURN NULL;
        END $$;
        CREATE OR REPLACE TRIGGER {guard.name} AFTER {guard.event} ON billing_{guard.table}
        FOR EACH {scope} EXECUTE FUNCTION {guard.name}();
    """
