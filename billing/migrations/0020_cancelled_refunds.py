import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0019_begun_files"),
    ]

    operations = [
        migrations.CreateModel(
            name="RefundCancellation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(verbose_name="date")),
                ("reason", models.CharField(max_length=120, verbose_name="reason")),
                (
                    "refund",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cancellation",
                        to="billing.refund",
                    ),
                ),
            ],
            options={
                "verbose_name": "cancelled refund",
                "verbose_name_plural": "cancelled refunds",
            },
        ),
    ]
