from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0012_other_tariffs"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="debt",
            name="debts_falling_due",
        ),
        migrations.AddIndex(
            model_name="accountstate",
            index=models.Index(
                condition=models.Q(("credit", []), _negated=True),
                fields=["customer"],
                name="in_credit",
            ),
        ),
        migrations.AddIndex(
            model_name="debt",
            index=models.Index(
                condition=models.Q(("left__gt", 0)),
                fields=["due_on", "id"],
                name="debts_falling_due",
            ),
        ),
    ]
