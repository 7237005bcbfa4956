from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0030_replay_back_dated_payments"),
    ]

    operations = [
        migrations.AlterField(
            model_name="unmatchedmoney",
            name="doubt",
            field=models.CharField(
                blank=True,
                choices=[
                    ("", "It does not show for certain who paid"),
                    ("disagrees", "Its number and its name point to different customers"),
                    ("twin", "It may be a payment that is booked already"),
                    ("parts", "Staff may have entered it already, in parts"),
                    ("deposit", "It may be a deposit that is booked already"),
                    ("too_early", "It is from before the customer moved in"),
                    ("may_repeat", "It may be a line that is imported already"),
                    ("recalled", "The bank may have taken it back"),
                ],
                max_length=10,
                verbose_name="why it waits",
            ),
        ),
    ]
