"""Note which card payments a lost dispute has reversed, so that a late win restores them."""

from typing import Any

from django.db import migrations
from django.db.models import F


def note_chargebacks(apps: Any, schema_editor: Any) -> None:
    charges = apps.get_model("billing", "CardCharge").objects.exclude(dispute="")
    charges.filter(payment__reversal__reason="チャージバック").update(lost_in_disputes=F("amount"))


class Migration(migrations.Migration):
    dependencies = [("billing", "0023_stripe_and_restores")]

    operations = [migrations.RunPython(note_chargebacks, migrations.RunPython.noop)]
