import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0020_cancelled_refunds"),
    ]

    operations = [
        migrations.CreateModel(
            name="BankStatement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=255, verbose_name="file")),
                ("digest", models.CharField(blank=True, db_index=True, max_length=64)),
                ("layout", models.CharField(blank=True, max_length=16)),
                ("imported_on", models.DateField(null=True, verbose_name="imported on")),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(verbose_name="last day")),
                ("line_count", models.PositiveIntegerField(verbose_name="lines")),
                ("total_in", models.BigIntegerField(verbose_name="money in")),
                ("total_out", models.BigIntegerField(verbose_name="money out")),
                (
                    "bad_rows",
                    models.PositiveIntegerField(default=0, verbose_name="bad rows, skipped"),
                ),
            ],
            options={
                "verbose_name": "bank statement",
                "verbose_name_plural": "bank statements",
            },
        ),
        migrations.CreateModel(
            name="StatementLayout",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("signature", models.CharField(max_length=16, unique=True)),
                ("headings", models.JSONField()),
                ("roles", models.JSONField(default=list)),
                ("examples", models.JSONField(default=list)),
                ("words_in", models.CharField(blank=True, max_length=120)),
                ("words_out", models.CharField(blank=True, max_length=120)),
            ],
            options={
                "verbose_name": "statement layout",
                "verbose_name_plural": "statement layouts",
            },
        ),
        migrations.AddField(
            model_name="unmatchedmoney",
            name="closed_as",
            field=models.CharField(
                blank=True,
                choices=[
                    ("sent_back", "Sent back"),
                    ("no_customer", "It is no customer's money"),
                    ("counted", "It is counted already"),
                    ("same", "It is the same money as a payment"),
                    ("repeat", "It is a line that was imported before"),
                    ("recalled", "The bank took it back"),
                ],
                max_length=12,
                verbose_name="because",
            ),
        ),
        migrations.AddField(
            model_name="unmatchedmoney",
            name="doubt",
            field=models.CharField(
                blank=True,
                choices=[
                    ("", "It does not show for certain who paid"),
                    ("disagrees", "Its number and its name point to different customers"),
                    ("twin", "It may be a payment that is booked already"),
                    ("deposit", "It may be a deposit that is booked already"),
                    ("too_early", "It is from before the customer moved in"),
                    ("may_repeat", "It may be a line that is imported already"),
                    ("recalled", "The bank may have taken it back"),
                ],
                max_length=10,
                verbose_name="why it waits",
            ),
        ),
        migrations.AddField(
            model_name="unmatchedmoney",
            name="same_as",
            field=models.OneToOneField(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="twin",
                to="billing.payment",
                verbose_name="same money as",
            ),
        ),
        migrations.AlterField(
            model_name="unmatchedmoney",
            name="returned_on",
            field=models.DateField(null=True, verbose_name="taken off the list on"),
        ),
        migrations.CreateModel(
            name="StatementLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("row", models.PositiveIntegerField(verbose_name="Row")),
                ("position", models.PositiveIntegerField(default=0)),
                ("account", models.CharField(blank=True, max_length=7, verbose_name="our account")),
                ("number", models.TextField(blank=True, verbose_name="bank's number")),
                ("day", models.DateField(db_index=True, verbose_name="booked by the bank on")),
                ("value_day", models.DateField(null=True, verbose_name="value day")),
                ("amount", models.BigIntegerField(verbose_name="amount")),
                (
                    "balance",
                    models.BigIntegerField(null=True, verbose_name="balance of our account"),
                ),
                ("payer", models.TextField(blank=True, verbose_name="payer's name")),
                ("code", models.TextField(blank=True, verbose_name="payer's code")),
                ("text", models.TextField(blank=True, verbose_name="payer's own text")),
                ("remark", models.TextField(blank=True, verbose_name="bank's remark")),
                ("others", models.JSONField(default=dict)),
                ("is_recall", models.BooleanField(default=False)),
                ("reference", models.CharField(blank=True, max_length=100)),
                (
                    "passed_over",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("withdrawal", "Money going out"),
                            ("void", "It moves no money"),
                            (
                                "no_customer",
                                "Interest, or the lump sum of our debits or of an agent",
                            ),
                            ("known_payer", "Staff have said that this payer is no customer"),
                            ("by_staff", "Staff found that it takes back no customer's payment"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "cancels",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recall",
                        to="billing.statementline",
                    ),
                ),
                (
                    "may_repeat",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.statementline",
                    ),
                ),
                (
                    "repeats",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.statementline",
                    ),
                ),
                (
                    "statement",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="billing.bankstatement",
                        verbose_name="bank statement",
                    ),
                ),
            ],
            options={
                "verbose_name": "statement line",
                "verbose_name_plural": "statement lines",
                "indexes": [
                    models.Index(fields=["reference"], name="lines_by_reference"),
                    models.Index(
                        condition=models.Q(
                            ("cancels", None),
                            ("passed_over", ""),
                            ("reference", ""),
                            ("repeats", None),
                        ),
                        fields=["day"],
                        name="open_recalls",
                    ),
                ],
            },
        ),
    ]
