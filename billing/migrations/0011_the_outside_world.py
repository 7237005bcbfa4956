from typing import Any

import django.core.validators
from django.db import migrations, models

import billing.contracts.search_key
from billing.toolkit.inserting import update_rows


def fill_search_keys(apps: Any, editor: Any) -> None:
    customers = apps.get_model("billing", "Customer")
    rows = customers.objects.values_list("pk", *billing.contracts.search_key.SEARCHED)
    keys = [(pk, billing.contracts.search_key.search_key(*texts)) for pk, *texts in rows]
    update_rows(customers, ("search_key",), keys)


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0010_fresh_statistics"),
    ]

    operations = [
        migrations.CreateModel(
            name="NewBranch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "bank_code",
                    models.CharField(
                        help_text="Check the codes with the bank. Customers can then choose this branch.",
                        max_length=4,
                        validators=[django.core.validators.RegexValidator("^[0-9]{4}\\Z")],
                        verbose_name="bank code",
                    ),
                ),
                ("bank_name", models.CharField(max_length=40, verbose_name="Bank")),
                (
                    "branch_code",
                    models.CharField(
                        max_length=3,
                        validators=[django.core.validators.RegexValidator("^[0-9]{3}\\Z")],
                        verbose_name="branch code",
                    ),
                ),
                ("branch_name", models.CharField(max_length=40, verbose_name="Branch")),
            ],
            options={
                "verbose_name": "new bank branch",
                "verbose_name_plural": "new bank branches",
            },
        ),
        migrations.AddField(
            model_name="cardcharge",
            name="dispute",
            field=models.CharField(blank=True, max_length=10),
        ),
        migrations.AddField(
            model_name="cardcharge",
            name="retry_on",
            field=models.DateField(null=True, verbose_name="next attempt"),
        ),
        migrations.AddField(
            model_name="customer",
            name="refused_email",
            field=models.CharField(blank=True, editable=False, max_length=254),
        ),
        migrations.AddField(
            model_name="customer",
            name="search_key",
            field=billing.contracts.search_key.SearchKeyField(blank=True, editable=False),
        ),
        migrations.AlterField(
            model_name="slipreceipt",
            name="status",
            field=models.CharField(
                choices=[
                    ("reported", "Early report"),
                    ("confirmed", "Confirmed"),
                    ("cancelled", "Cancelled"),
                    ("unclear", "Not booked: ask the agent"),
                ],
                max_length=10,
                verbose_name="status",
            ),
        ),
        migrations.AddIndex(
            model_name="cardcharge",
            index=models.Index(
                condition=models.Q(("status", "open")), fields=["contract"], name="open_charges"
            ),
        ),
        migrations.AddConstraint(
            model_name="newbranch",
            constraint=models.UniqueConstraint(
                fields=("bank_code", "branch_code"), name="one_new_branch"
            ),
        ),
        migrations.RunPython(fill_search_keys, migrations.RunPython.noop),
    ]
