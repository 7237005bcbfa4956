"""A debt has its invoice's id, so what pointed at the invoice now points at the debt."""

from typing import Any

from django.db import migrations, models
from django.db.models import PROTECT, Q

ACCOUNTS = [
    ("receivable", "Accounts receivable"),
    ("bank", "Bank deposits"),
    ("agents", "Held by card and slip agents"),
    ("suspense", "Unmatched receipts"),
    ("deposits", "Customers' deposits"),
    ("succession", "Balances being passed on"),
    ("opening", "Opening balances"),
    ("gas_sales", "Gas sales"),
    ("fee_income", "Fee income"),
    ("service_income", "Add-on service income"),
    ("works_income", "Contributions to works"),
    ("interest_income", "Interest received"),
    ("interest_paid", "Interest paid"),
    ("bad_debts", "Bad debts"),
    ("tax_payable", "Consumption tax received"),
]


def debt(related_name: str, **options: Any) -> Any:
    return models.ForeignKey("billing.debt", PROTECT, related_name=related_name, **options)


class Migration(migrations.Migration):
    dependencies = [("billing", "0005_facts_of_format_1")]

    operations = [
        migrations.RemoveConstraint("allocation", "allocation_has_two_ends"),
        migrations.RemoveField("allocation", "at_issue"),
        migrations.RenameField("allocation", "day", "posted_on"),
        migrations.AlterField("allocation", "posted_on", models.DateField(db_index=True)),
        migrations.RenameField("allocation", "invoice", "debt"),
        migrations.AlterField("allocation", "debt", debt("allocations", null=True)),
        migrations.AddConstraint(
            "allocation",
            models.CheckConstraint(
                condition=~Q(amount=0)
                & (Q(debt=None) ^ Q(refund=None))
                & (
                    (Q(write_off=None) & (Q(payment=None) ^ Q(credit_note=None)))
                    | Q(write_off__isnull=False, payment=None, credit_note=None)
                ),
                name="allocation_has_two_ends",
            ),
        ),
        migrations.RenameField("writeoff", "invoice", "debt"),
        migrations.AlterField("writeoff", "debt", debt("write_offs", verbose_name="invoice")),
        migrations.AlterField("extra", "about", debt("consequences", null=True)),
        migrations.RemoveField("partnerbatch", "last_allocation"),
        migrations.AlterField("payment", "posted_on", models.DateField("posted on")),
        migrations.AlterField(
            "payment", "reference", models.CharField("reference", max_length=100)
        ),
        migrations.AddConstraint(
            "payment", models.UniqueConstraint(fields=("reference", "repeat"), name="one_payment")
        ),
        migrations.AlterField(
            "ledgerentry", "posted_on", models.DateField("posted on", db_index=True)
        ),
        migrations.AlterField(
            "ledgerentry", "debit", models.CharField("debit", max_length=20, choices=ACCOUNTS)
        ),
        migrations.AlterField(
            "ledgerentry", "credit", models.CharField("credit", max_length=20, choices=ACCOUNTS)
        ),
        migrations.AlterField(
            "hold",
            "reason",
            models.CharField(
                "reason",
                max_length=20,
                choices=[
                    ("reading", "Readings don't add up"),
                    ("unusual_usage", "Unusual usage"),
                    ("overdue_reading", "Reading overdue"),
                    ("fuel_price", "Fuel price missing"),
                    ("tariff", "No tariff applies"),
                    ("period", "Period cannot be priced"),
                    ("unprintable", "Character cannot be printed"),
                    ("payment", "Payment needs a look"),
                    ("debit_differs", "Debit differs from what is owed"),
                    ("refund_due", "Refund is due"),
                    ("paid_after_cut_off", "Cut-off no longer applies"),
                ],
            ),
        ),
        migrations.AlterField(
            "company",
            "needs_second_person",
            models.BooleanField(
                "a second person approves",
                default=True,
                help_text="Tariff editions, reopening a month, and refunds and write-offs above the amount below.",
            ),
        ),
    ]
