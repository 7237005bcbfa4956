from typing import Any

from django.db.models import Count, Q, Sum

from billing.collecting.debits.models import DebitBatch
from billing.collecting.debits.outdated import outdated_debits
from billing.collecting.debits.requesting import asked_in
from billing.collecting.outgoing.series import Debits
from billing.management.exporting import BankExportCommand


class Command(BankExportCommand):
    help = "Write the Zengin request for the unpaid direct debit invoices due by a day."
    nothing_waits = "Nothing is waiting to be debited, so the file has no records. Don't send it."

    def series(self, options: dict[str, Any]) -> Debits:
        return Debits()

    def report(self, batch: DebitBatch) -> None:
        if not asked_in(batch).exists():
            self.say("That request was withdrawn, so the file has no records. Don't send it.")
            return
        super().report(batch)
        if differing := outdated_debits().filter(batch=batch).count():
            self.say(
                f"Warning: {differing:,} debits now differ from what is owed. "
                f"If the bank has no copy of this file, use --batch {batch.pk} --remake."
            )

    def summary(self, batch: DebitBatch) -> str:
        sums = {"count": Count("pk", filter=Q(goes_with=None)), "yen": Sum("request__amount")}
        count, amount = asked_in(batch).aggregate(**sums).values()
        return f"Batch {batch.pk}: {count:,} debits on {batch.day}, for {amount:,} yen."
