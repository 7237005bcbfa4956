from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser

from billing.documents.delivery import outbox, stops
from billing.documents.delivery.models import Delivery
from billing.documents.delivery.tasks import hand_over_now, send_pending
from billing.management.base import BillingCommand, add_processes_flag
from billing.metering.holds.models import Hold
from billing.toolkit.restores import require_resumed

FAILURES_LISTED = 10


class Command(BillingCommand):
    help = "Render and send the invoices and notices that are queued."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--background", action="store_true", help="hand the work to the Celery workers"
        )
        parser.add_argument(
            "--retry-failed", action="store_true", help="also try mail that had been given up on"
        )
        add_processes_flag(parser)

    def handle(self, *, background: bool, retry_failed: bool, **options: Any) -> None:
        if background and settings.CELERY_TASK_ALWAYS_EAGER:
            raise CommandError("--background needs CELERY_BROKER_URL.")
        require_resumed()
        if retry_failed:
            outbox.retry(Delivery.objects.filter(status=Delivery.Status.FAILED))
        if background:
            self.say(f"Handed {hand_over_now():,} mails to the workers.")
            stops.require_sending()
        else:
            self._deliver_here(options["processes"])

    def _deliver_here(self, processes: int | None) -> None:
        waiting = outbox.pending().count()
        outcomes = send_pending(self.progress("mails", waiting), processes)
        self.say(
            f"{outcomes['sent']:,} sent, {outcomes['no_address']:,} stored for customers "
            f"with no e-mail address, {outcomes['failed']:,} failed."
        )
        stops.require_sending()
        if elsewhere := max(waiting - outcomes.total(), 0):
            self.say(f"{elsewhere:,} were claimed by another process in the last five minutes.")
        for report in Hold.objects.filter(reason=Hold.Reason.UNPRINTABLE, resolved_on=None):
            self.say(f"Warning: {report}")
        if outcomes["failed"]:
            for failure in outbox.failing().order_by("pk")[:FAILURES_LISTED]:
                what = f"Invoice {failure.invoice}" if failure.invoice else f"Mail {failure.pk}"
                self.say(f"{what}: {failure.last_error}")
            raise CommandError("Some mail was not sent. Remove the cause and run this again.")
