"""Reword the reports of open disputes, as a lost one is now reversed without staff."""

from typing import Any

from django.db import migrations

OLD = (
    "The cardholder disputes the charge %(charge)s. "
    "Answer it at Stripe, and reverse the payment if it is lost."
)
NEW = "The cardholder disputes the charge %(charge)s. Answer it at Stripe."


def reword(apps: Any, editor: Any) -> None:
    apps.get_model("billing", "Hold").objects.filter(template=OLD).update(template=NEW)


class Migration(migrations.Migration):
    dependencies = [("billing", "0031_entered_in_parts")]
    operations = [migrations.RunPython(reword, migrations.RunPython.noop)]
