from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_a_working_month"),
    ]

    operations = [
        migrations.AlterField(
            model_name="procedure",
            name="kind",
            field=models.CharField(
                choices=[
                    ("plan", "Change the plan or discount"),
                    ("appliances", "Report an appliance removed"),
                    ("contact", "Change contact details"),
                    ("line", "Designate a mobile line"),
                    ("remove-line", "Remove the designated line"),
                    ("one-statement", "Get one statement for all sites"),
                    ("separate-bills", "Get a separate bill for each site"),
                    ("move-out", "Move out"),
                    ("end-at-reading", "End at the next reading"),
                    ("cancel", "Cancel the application"),
                    ("cooling-off", "Cooling-off"),
                    ("transfer", "Transfer the contract"),
                    ("meter-test", "Ask for a meter test"),
                    ("more-time", "Ask for more time to pay"),
                    ("question", "Question a bill"),
                    ("refund", "Ask for your credit back"),
                    ("opening", "Start of supply"),
                    ("appliance-not-found", "Appliance not found at opening"),
                    ("network-refusal", "Refused by the network operator"),
                    ("switch-out", "Switch to another retailer"),
                    ("termination", "Termination by the company"),
                    ("renewal", "Renewal of the term"),
                ],
                max_length=20,
                verbose_name="procedure",
            ),
        ),
    ]
