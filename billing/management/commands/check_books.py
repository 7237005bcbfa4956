from typing import Any

from django.core.management.base import CommandError, CommandParser

from billing.invoicing.models import own_invoices
from billing.management.base import BillingCommand
from billing.office.books.account_checks import accounts_to_put_right
from billing.office.books.checks import CHECKS, pdfs_are_unchanged
from billing.office.misdated import finding as misdated
from billing.toolkit import clock


class Command(BillingCommand):
    help = "Check every invariant of invoices, numbers, accounts and ledger."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--skip-pdfs", action="store_true", help="don't read the stored PDFs")

    def handle(self, *, skip_pdfs: bool, **options: Any) -> None:
        checks = [check for check in CHECKS if not (skip_pdfs and check is pdfs_are_unchanged)]
        faults = 0
        progress = self.progress("checks", len(checks))
        for check in checks:
            for fault in check():
                faults += 1
                self.say(fault)
            progress(1)
        for warning in (*accounts_to_put_right(), *misdated.warnings(clock.today())):
            self.say(warning)
        if faults:
            raise CommandError(f"The books are not in order. Faults: {faults:,}.")
        self.say(
            f"The books are in order: {len(checks)} checks, {own_invoices().count():,} invoices."
        )
