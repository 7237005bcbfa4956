from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0001_initial"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="charge",
            name="charges_in_order",
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(
                fields=["contract", "end", "start", "usage", "basis", "id"], name="usage_in_order"
            ),
        ),
        migrations.AddIndex(
            model_name="invoice",
            index=models.Index(
                condition=models.Q(("total__lt", 0)), fields=["customer"], name="credit_notes"
            ),
        ),
    ]
