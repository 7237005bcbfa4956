from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0026_wrong_bounces"),
    ]

    operations = [
        migrations.AddField(
            model_name="company",
            name="enquiry_hours",
            field=models.CharField(
                blank=True,
                help_text="Printed in the key facts, beside the phone number.",
                max_length=80,
                verbose_name="hours for enquiries",
            ),
        ),
        migrations.AlterField(
            model_name="company",
            name="approval_above",
            field=models.PositiveIntegerField(
                default=30000,
                help_text="A customer's earlier ones in the last 30 days count too.",
                verbose_name="refunds, write-offs and reductions above (yen)",
            ),
        ),
        migrations.AlterField(
            model_name="company",
            name="needs_second_person",
            field=models.BooleanField(
                default=True,
                help_text="Tariff editions, reopening a month, and refunds, write-offs, waivers and corrections above the amount below.",
                verbose_name="a second person approves",
            ),
        ),
    ]
