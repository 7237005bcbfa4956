from typing import Any

from django.db import migrations, models
from django.db.models import CASCADE, PROTECT


def key() -> Any:
    return "id", models.BigAutoField(
        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
    )


def link(model: str, related_name: str = "+", **options: Any) -> Any:
    return models.ForeignKey(f"billing.{model}", PROTECT, related_name=related_name, **options)


class Migration(migrations.Migration):
    dependencies = [("billing", "0003_index_corrections_alone")]

    operations = [
        migrations.CreateModel(
            name="Debt",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                (
                    "invoice",
                    models.OneToOneField(
                        "billing.invoice", PROTECT, related_name="debt", null=True
                    ),
                ),
                ("follows", link("debt", null=True, db_index=False)),
                ("customer", link("customer", "debts")),
                ("contract", link("contract", "debts", db_index=False)),
                ("edition", link("tariffedition", null=True, db_index=False)),
                ("reference", models.CharField(max_length=100)),
                ("day", models.DateField()),
                ("posted_on", models.DateField()),
                ("due_on", models.DateField()),
                ("amount", models.BigIntegerField()),
                ("parts", models.JSONField()),
                ("tax_percent", models.PositiveSmallIntegerField()),
                ("is_collected_by_us", models.BooleanField()),
                ("slip_fee", models.PositiveIntegerField(default=0)),
                ("left", models.BigIntegerField()),
                ("bearing_left", models.BigIntegerField()),
                ("credit_applied", models.BigIntegerField(default=0)),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(left__gt=0), fields=["customer"], name="open_debts"
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="OpeningDebt",
            fields=[],
            options={
                "verbose_name": "opening debt",
                "proxy": True,
                "default_permissions": (),
                "indexes": [],
                "constraints": [],
            },
            bases=("billing.debt", models.Model),
        ),
        migrations.CreateModel(
            name="AccountState",
            fields=[
                (
                    "customer",
                    models.OneToOneField(
                        "billing.customer",
                        CASCADE,
                        related_name="+",
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("cleared_until", models.DateField()),
                ("credit", models.JSONField()),
                ("is_reviewed", models.BooleanField(default=True)),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(is_reviewed=False),
                        fields=["customer"],
                        name="unreviewed",
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="Failure",
            fields=[
                key(),
                ("contract", link("contract", "failures")),
                ("day", models.DateField()),
                ("debts", models.JSONField()),
                ("by_debit", models.BooleanField()),
                ("fees", models.JSONField(default=list)),
                ("cause", models.TextField(blank=True)),
                ("ended_method", models.BooleanField(default=False)),
                ("is_told", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="Transfer",
            fields=[
                key(),
                ("contract", link("contract", "transfers")),
                ("former", link("customer")),
                ("successor", link("customer")),
                ("day", models.DateField()),
                ("takes_credit", models.BooleanField()),
            ],
        ),
        migrations.CreateModel(
            name="ClosedMonth",
            fields=[
                key(),
                ("last_day", models.DateField(unique=True, verbose_name="last day")),
                ("closed_on", models.DateField(verbose_name="closed on")),
            ],
            options={"verbose_name": "closed month", "verbose_name_plural": "closed months"},
        ),
        migrations.CreateModel(
            name="ClosingBalance",
            fields=[
                key(),
                (
                    "month",
                    models.ForeignKey("billing.closedmonth", CASCADE, related_name="balances"),
                ),
                ("customer", link("customer", db_index=False)),
                ("number", models.CharField(max_length=20)),
                ("name", models.CharField(max_length=60)),
                ("balance", models.BigIntegerField()),
            ],
        ),
        migrations.AddField("ledgerentry", "posted_on", models.DateField(null=True)),
        migrations.AddField("payment", "posted_on", models.DateField(null=True)),
        migrations.AddField("payment", "repeat", models.PositiveSmallIntegerField(default=0)),
        migrations.AddField(
            "writeoff", "is_derived", models.BooleanField(default=False, editable=False)
        ),
        migrations.AddField("partneritem", "reduces", link("partneritem", "reductions", null=True)),
    ]
