from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0013_quick_idle_days"),
    ]

    operations = [
        migrations.AddField(
            model_name="cardcharge",
            name="advice",
            field=models.CharField(blank=True, default="", max_length=12),
        ),
    ]
