"""A month adds under a tenth to an old table, which is too little for PostgreSQL to look again.

It would then plan as if no debt were open, and read them all to find one customer's.
"""

from typing import Any

from django.db import migrations

TABLES = ("debt", "invoice", "ledgerentry", "allocation", "delivery", "paymentrequest")


def analyse_sooner(apps: Any, editor: Any) -> None:
    for table in TABLES if editor.connection.vendor == "postgresql" else ():
        editor.execute(f"ALTER TABLE billing_{table} SET (autovacuum_analyze_scale_factor = 0.005)")


class Migration(migrations.Migration):
    dependencies = [("billing", "0009_a_working_month")]
    operations = [migrations.RunPython(analyse_sooner, migrations.RunPython.noop)]
