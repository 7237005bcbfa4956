"""The clearing's rules have changed, so the day's work holds each account to them again."""

from datetime import date
from typing import Any

from django.db import migrations


def review_again(apps: Any, editor: Any) -> None:
    states = apps.get_model("billing", "AccountState").objects
    states.filter(is_reviewed=True).update(is_reviewed=False, cleared_until=date.max)


class Migration(migrations.Migration):
    dependencies = [("billing", "0015_senders_and_downloads")]
    operations = [migrations.RunPython(review_again, migrations.RunPython.noop)]
