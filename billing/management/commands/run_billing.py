from datetime import date
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.invoicing.turns import whose_turn
from billing.issuing.run.billrun import Batch, RunSummary, run_billing
from billing.issuing.run.sharing import run_with_workers
from billing.management.as_of import AsOfCommand
from billing.metering.holds.models import Hold
from billing.office.books.export import invoices_to_issue
from billing.toolkit.background import has_workers
from billing.toolkit.restores import require_resumed

HOLDS_LISTED = 20


class Command(AsOfCommand):
    help = "Issue every invoice that may be issued on a day, and queue its delivery."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--dry-run", action="store_true", help="count, but issue nothing")
        parser.add_argument(
            "--format", choices=("json", "csv"), help="in a dry run, also print the invoices"
        )
        parser.add_argument(
            "--with-workers", action="store_true", help="share it with the Celery workers"
        )

    def handle(self, *, date: date, dry_run: bool, with_workers: bool, **options: Any) -> None:
        if with_workers and (dry_run or not has_workers()):
            raise CommandError("--with-workers needs CELERY_BROKER_URL, and cannot be a dry run.")
        if (format := options["format"]) and not dry_run:
            raise CommandError("--format needs --dry-run. Afterwards, use export_invoices.")
        if not dry_run:
            require_resumed()
        self._holds_seen, self._done = 0, RunSummary()
        self._progress = self.progress("contracts", len(whose_turn(date)))
        if with_workers:
            self._done = run_with_workers(date, self.progress("batches"))
        elif format:
            self.write_listing(invoices_to_issue(date, format, self._count), format)
        else:
            run_billing(date, dry_run=dry_run, on_batch=self._count)
        done = self._done
        if self._holds_seen > HOLDS_LISTED:
            self.say(
                f"...and {self._holds_seen - HOLDS_LISTED:,} more. See the admin's held items."
            )
        self.say(
            f"{date}: invoices {'to issue (dry run)' if dry_run else 'issued'}: {done.invoices:,}, "
            f"for {done.total:,} yen. Of {done.contracts:,} contracts: "
            f"{done.carried_over:,} carried over, {done.held:,} held, "
            f"{done.overdue_readings:,} with a reading overdue."
        )
        if done.waiting:
            self.say(f"{done.waiting:,} wait for the reading of another site on their statement.")
        if done.already_due:
            self.say(
                f"Warning: {done.already_due:,} of these invoices are already past their due "
                "date, which their terms count from the reading day."
            )

    def _count(self, batch: Batch) -> None:
        self._done += batch.summary
        for hold in batch.holds:
            self._list_hold(hold)
        self._progress(batch.summary.contracts)

    def _list_hold(self, hold: Hold) -> None:
        self._holds_seen += 1
        if self._holds_seen <= HOLDS_LISTED:
            state = "Overdue" if hold.reason == Hold.Reason.OVERDUE_READING else "Held"
            contract = hold.contract
            self.say(
                f"{state}: customer {contract.customer.number}, {contract.supply_point}: {hold}"
            )
