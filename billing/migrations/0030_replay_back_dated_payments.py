"""A back-dated payment replays its account, so no state says how far it could be rewound."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("billing", "0029_reissues")]
    operations = [migrations.RemoveField("accountstate", "plain_after")]
