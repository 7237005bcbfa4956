import sys
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.guards import OLD_BILLS_FROM
from billing.management.base import BillingCommand, flag, input_file
from billing.office.resuming.doubts import files_may_have_gone, what_may_have_happened
from billing.office.resuming.resuming import resume
from billing.office.resuming.sent_files import NEVER_RESTORED, take_sent_file
from billing.toolkit import clock
from billing.toolkit.restores import Restore, unresumed
from billing.toolkit.tables.cells import whole


class Command(BillingCommand):
    help = "After a restore: say what may have happened, compare with Stripe, and let work go on."
    needs_data = True

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--last-invoice",
            type=flag(whole(0, OLD_BILLS_FROM - 1)),
            default=0,
            metavar="NUMBER",
            help="the highest that was issued; none up to it is used again",
        )
        parser.add_argument(
            "--sent",
            type=Path,
            nargs="+",
            action="extend",
            default=[],
            metavar="FILE",
            help="each debit request, refund file and partner's file sent since the backup",
        )
        parser.add_argument("--dry-run", action="store_true", help="only say what to look for")

    def handle(self, *, last_invoice: int, sent: list[Path], dry_run: bool, **options: Any) -> None:
        if not Restore.objects.exists():
            self.say(NEVER_RESTORED)
            if sent or last_invoice:
                raise CommandError("--last-invoice and --sent are only for after a restore.")
            return
        if restore := unresumed().order_by("backup_made_at").first():
            for subject, advice in what_may_have_happened(restore):
                self.say(f"{subject}: {advice}")
        if dry_run:
            return
        if restore and not sent and sys.stdin.isatty() and files_may_have_gone():
            self._confirm_that_none_went()
        for path in sent:
            with input_file(path) as file:
                self.say(f"{path}: {take_sent_file(file, clock.today()):,} records count as sent.")
        for line in resume(clock.today(), last_invoice):
            self.say(line)

    def _confirm_that_none_went(self) -> None:
        self.say("If no file went to a bank or a partner since the backup, type 'none'.")
        if sys.stdin.readline().strip().lower() != "none":
            raise CommandError("Work still waits. Give those files with --sent.")
