"""Back-dated payments and new holders go on from a stored state, which the day's work fills in."""

from datetime import date
from typing import Any

from django.db import migrations, models


def review_again(apps: Any, editor: Any) -> None:
    states = apps.get_model("billing", "AccountState").objects
    states.filter(is_reviewed=True).update(is_reviewed=False, cleared_until=date.max)


class Migration(migrations.Migration):
    dependencies = [("billing", "0016_review_accounts_again")]
    operations = [
        migrations.AddField("accountstate", "plain_after", models.DateField(default=date.max)),
        migrations.AddIndex(
            "payment", models.Index(fields=["customer", "day"], name="payments_by_day")
        ),
        migrations.AlterField(
            "payment",
            "customer",
            models.ForeignKey(
                "billing.customer",
                models.PROTECT,
                "payments",
                verbose_name="customer",
                db_index=False,
            ),
        ),
        migrations.RunPython(review_again, migrations.RunPython.noop),
    ]
