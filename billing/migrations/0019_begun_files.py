from django.db import migrations, models

BATCHES = ("debitbatch", "partnerbatch", "pointbatch", "printbatch", "refundbatch")


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0018_restores"),
    ]

    operations = [
        # A file made so far may have been sent without being marked, so no export offers it.
        *(migrations.AddField(m, "is_begun", models.BooleanField(null=True)) for m in BATCHES),
        *(
            migrations.AlterField(m, "is_begun", models.BooleanField(default=False, null=True))
            for m in BATCHES
        ),
    ]
