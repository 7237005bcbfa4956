"""A bill that settles a written-off estimate now has an allocation for what it asks.

The day's work adds it when it reviews these accounts. No amount changes.
"""

from typing import Any

from django.db import migrations


def review_again(apps: Any, editor: Any) -> None:
    customers = apps.get_model("billing", "WriteOff").objects.values("debt__customer")
    states = apps.get_model("billing", "AccountState").objects
    states.filter(customer__in=customers).update(is_reviewed=False, cleared_until="9999-12-31")


class Migration(migrations.Migration):
    dependencies = [("billing", "0015_senders_and_downloads")]
    operations = [migrations.RunPython(review_again, migrations.RunPython.noop)]
