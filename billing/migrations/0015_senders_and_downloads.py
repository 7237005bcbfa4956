from django.db import migrations, models

BATCHES = ("debitbatch", "partnerbatch", "pointbatch", "printbatch", "refundbatch")


def _is_downloaded(*, default: bool) -> "models.BooleanField[bool, bool]":
    return models.BooleanField(default=default, verbose_name="downloaded")


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0014_advice_of_a_decline"),
    ]

    operations = [
        migrations.AddField(
            model_name="payment",
            name="sender",
            field=models.TextField(blank=True, default="", verbose_name="payer's name"),
        ),
        # The files made so far count as sent.
        *(migrations.AddField(m, "is_downloaded", _is_downloaded(default=True)) for m in BATCHES),
        *(
            migrations.AlterField(m, "is_downloaded", _is_downloaded(default=False))
            for m in BATCHES
        ),
    ]
