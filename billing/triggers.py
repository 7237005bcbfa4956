"""Installing, lifting and checking all of the database's triggers.

They are not in migrations, because SQLite drops a table's triggers whenever a migration
rebuilds it. `migrate` lifts them before it applies anything, and puts them back after.
"""

from django.db.backends.base.base import BaseDatabaseWrapper

from billing.guards import guards
from billing.invoicing.turn_triggers import EVERY_TURN, reactions
from billing.toolkit.triggers import Guard, Reaction, install, lift, missing


def install_triggers(connection: BaseDatabaseWrapper) -> None:
    tables = {*connection.introspection.table_names()}
    absent = missing(connection, guards(connection))
    if {"billing_charge", "billing_closedmonth"} <= tables:  # or it was migrated only part way
        install(connection, (g for g in absent if f"billing_{g.table}" in tables))
    if "billing_turn" in tables and (unheard := missing(connection, reactions())):
        install(connection, unheard)
        with connection.cursor() as cursor:  # anything may have changed meanwhile
            cursor.execute(EVERY_TURN)


def lift_triggers(connection: BaseDatabaseWrapper) -> None:
    lift(connection, _all(connection))


def missing_triggers(connection: BaseDatabaseWrapper) -> list[str]:
    return [trigger.name for trigger in missing(connection, _all(connection))]


def _all(connection: BaseDatabaseWrapper) -> list[Guard | Reaction]:
    return [*guards(connection), *reactions()]
