import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0005_other_tariffs"),
        ("billing", "0019_begun_files"),
    ]

    operations = [
        migrations.AddField(
            model_name="procedure",
            name="refund",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="billing.refund",
            ),
        ),
    ]
