from collections import Counter
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser

from billing.batches import batched
from billing.delivery import outbox
from billing.delivery.models import Delivery
from billing.delivery.tasks import BATCH_MAILS, deliver_invoices, sweep_outbox
from billing.holds.models import Hold
from billing.management.base import BillingCommand

FAILURES_LISTED = 10


class Command(BillingCommand):
    help = "Render and send the invoices that are queued."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--background", action="store_true", help="hand the work to the Celery workers"
        )
        parser.add_argument(
            "--retry-failed", action="store_true", help="also try mail that had been given up on"
        )

    def handle(self, *, background: bool, retry_failed: bool, **options: Any) -> None:
        if background and settings.CELERY_TASK_ALWAYS_EAGER:
            raise CommandError("--background needs CELERY_BROKER_URL.")
        if retry_failed:
            outbox.retry(Delivery.objects.filter(status=Delivery.Status.FAILED))
        if background:
            self.say(f"Handed {sweep_outbox():,} invoices to the workers.")
        else:
            self._deliver_here()

    def _deliver_here(self) -> None:
        ids = list(outbox.pending().values_list("pk", flat=True))
        outcomes: Counter[str] = Counter()
        progress = self.progress("invoices", len(ids))
        for batch in batched(ids, BATCH_MAILS):
            outcomes.update(deliver_invoices(delivery_ids=batch))
            progress(len(batch))
        self.say(
            f"{outcomes['sent']:,} sent, {outcomes['no_address']:,} stored for customers "
            f"with no e-mail address, {outcomes['failed']:,} failed."
        )
        if elsewhere := len(ids) - outcomes.total():
            self.say(f"{elsewhere:,} were claimed by another process in the last five minutes.")
        for report in Hold.objects.filter(reason=Hold.Reason.UNPRINTABLE, resolved_on=None):
            self.say(f"Warning: {report}")
        if outcomes["failed"]:
            failures = Delivery.objects.filter(status__in=("pending", "failed")).exclude(
                last_error=""
            )
            for failure in failures.select_related("invoice").order_by("pk")[:FAILURES_LISTED]:
                self.say(f"Invoice {failure.invoice}: {failure.last_error}")
            raise CommandError("Some invoices were not sent. Remove the cause and run this again.")
