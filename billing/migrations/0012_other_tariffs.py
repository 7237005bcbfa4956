from typing import Any

import django.core.validators
from django.db import migrations, models


def keep_billed_meter_errors(apps: Any, editor: Any) -> None:
    """What was billed with the old rule stays as it is, until staff edit the error."""
    charges = apps.get_model("billing", "Charge").objects.filter(
        contract=models.OuterRef("contract"), end__gte=models.OuterRef("began_on")
    )
    errors = apps.get_model("billing", "MeterError").objects
    errors.filter(models.Exists(charges)).update(shares_by_days=False)


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0011_the_outside_world"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="reading",
            name="read_or_absent",
        ),
        migrations.AddField(
            model_name="company",
            name="waives_fees_without_method",
            field=models.BooleanField(
                default=False,
                help_text="For bills that were issued to be debited or charged. Later bills carry the slip fees.",
                verbose_name="a slip is free when the account or card is gone",
            ),
        ),
        migrations.AddField(
            model_name="contractplan",
            name="contracted_flow",
            field=models.PositiveIntegerField(
                blank=True, null=True, verbose_name="new contracted flow (m³/h)"
            ),
        ),
        migrations.AddField(
            model_name="debt",
            name="early_until",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="failure",
            name="is_reminder",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="fuelprice",
            name="butane",
            field=models.PositiveIntegerField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(10000),
                    django.core.validators.MaxValueValidator(500000),
                ],
                verbose_name="butane (yen/t)",
            ),
        ),
        migrations.AddField(
            model_name="fuelprice",
            name="propane",
            field=models.PositiveIntegerField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(10000),
                    django.core.validators.MaxValueValidator(500000),
                ],
                verbose_name="propane (yen/t)",
            ),
        ),
        migrations.AddField(
            model_name="metererror",
            name="settled_on",
            field=models.DateField(
                blank=True,
                help_text="The time to pay runs from this day. If it is empty, from the invoice.",
                null=True,
                verbose_name="usage agreed and notified on",
            ),
        ),
        migrations.AddField(
            model_name="metererror",
            name="shares_by_days",
            field=models.BooleanField(default=True, editable=False),
        ),
        migrations.AddField(
            model_name="notice",
            name="addressee",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="periodruling",
            name="settled_on",
            field=models.DateField(
                blank=True,
                help_text="The time to pay runs from this day. If it is empty, from the invoice.",
                null=True,
                verbose_name="usage agreed and notified on",
            ),
        ),
        migrations.AddField(
            model_name="slip",
            name="early_until",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="slip",
            name="surcharge",
            field=models.PositiveBigIntegerField(default=0),
        ),
        migrations.AlterField(
            model_name="extra",
            name="kind",
            field=models.CharField(
                choices=[
                    ("gas", "Gas charge"),
                    ("adjustment", "Adjustment"),
                    ("issue_fee", "Invoice issue fee"),
                    ("handling_fee", "Slip handling fee"),
                    ("service", "Add-on service"),
                    ("late_interest", "Late interest"),
                    ("debit_clawback", "Direct debit discount withdrawn"),
                    ("certificate_fee", "Certificate fee"),
                    ("postage", "Postage"),
                    ("stamp_duty", "Stamp duty"),
                    ("inspection", "Inspection fee"),
                    ("special_reading", "Special reading fee"),
                    ("early_exit", "Early exit fee"),
                    ("mains_contribution", "Contribution to mains work"),
                    ("succession", "Balance passed on with the contract"),
                    ("opening", "Brought forward from earlier bills"),
                    ("late_surcharge", "Late price surcharge"),
                    ("reminder_fee", "Reminder fee"),
                    ("cut_off_notice_fee", "Fee for a notice of cut-off"),
                    ("resumption_fee", "Fee for resuming supply"),
                    ("pipe_work", "Inner-pipe work"),
                ],
                max_length=20,
                verbose_name="kind",
            ),
        ),
        migrations.AlterField(
            model_name="invoiceline",
            name="kind",
            field=models.CharField(
                choices=[
                    ("gas", "Gas charge"),
                    ("adjustment", "Adjustment"),
                    ("issue_fee", "Invoice issue fee"),
                    ("handling_fee", "Slip handling fee"),
                    ("service", "Add-on service"),
                    ("late_interest", "Late interest"),
                    ("debit_clawback", "Direct debit discount withdrawn"),
                    ("certificate_fee", "Certificate fee"),
                    ("postage", "Postage"),
                    ("stamp_duty", "Stamp duty"),
                    ("inspection", "Inspection fee"),
                    ("special_reading", "Special reading fee"),
                    ("early_exit", "Early exit fee"),
                    ("mains_contribution", "Contribution to mains work"),
                    ("succession", "Balance passed on with the contract"),
                    ("opening", "Brought forward from earlier bills"),
                    ("late_surcharge", "Late price surcharge"),
                    ("reminder_fee", "Reminder fee"),
                    ("cut_off_notice_fee", "Fee for a notice of cut-off"),
                    ("resumption_fee", "Fee for resuming supply"),
                    ("pipe_work", "Inner-pipe work"),
                ],
                max_length=20,
                verbose_name="kind",
            ),
        ),
        migrations.AlterField(
            model_name="reading",
            name="kind",
            field=models.CharField(
                choices=[
                    ("regular", "Regular reading"),
                    ("absent", "Absent (estimated)"),
                    ("estimated", "Estimated by the network operator"),
                    ("meter_out", "Meter removed"),
                    ("meter_in", "Meter installed"),
                    ("stop", "Supply stopped"),
                    ("resume", "Supply resumed"),
                    ("move_out", "Move-out"),
                    ("switch_out", "Switch to another retailer"),
                    ("last", "Last reading, as the customer asked"),
                    ("cut_off", "Ended by the company"),
                ],
                default="regular",
                max_length=10,
                verbose_name="kind",
            ),
        ),
        migrations.AddConstraint(
            model_name="reading",
            constraint=models.UniqueConstraint(
                condition=models.Q(("kind__in", ["regular", "absent", "estimated"])),
                fields=("contract", "day", "meter"),
                name="read_or_absent",
                violation_error_message="This meter already has a reading on that day.",
            ),
        ),
        migrations.RunPython(keep_billed_meter_errors, migrations.RunPython.noop),
    ]
